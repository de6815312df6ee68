// SPDX-License-Identifier: GPL-3.0-or-later
// Checks the decoders against brute force with no Python, so that it can run under an emulator.
#include "coding/list/serial_list.h"
#include "coding/random.h"
#include "coding/simd/targets.h"
#include "coding/word_decoder.h"
#include <gnuradio/harq/decoder.h>
#include <gnuradio/harq/list_decoder.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <numeric>

using namespace gr::harq;

namespace {

bool matches(const code& mother, const std::vector<double>& llr)
{
    std::vector<std::uint8_t> bits(mother.k());
    std::vector<std::uint8_t> word(mother.length());
    const auto metric = [&] {
        mother.encode(bits.data(), word.data());
        return std::inner_product(word.begin(), word.end(), llr.begin(), 0.0);
    };
    std::vector<double> metrics;
    for (int message = 0; message < 1 << mother.k(); ++message) {
        for (int i = 0; i < mother.k(); ++i) {
            bits[i] = (message >> i) & 1;
        }
        metrics.push_back(metric());
    }
    std::sort(metrics.begin(), metrics.end());
    double odds = 0;
    for (std::size_t i = 0; i + 1 < metrics.size(); ++i) {
        odds += std::exp(metrics[i] - metrics.back());
    }
    const double expected = odds / (1 + odds);

    decoder searching(mother);
    const decode_result found = searching.decode(llr.data(), { 0, 8e-4, true, 0 });
    searching.word(bits.data());
    bool sound = metric() > metrics.back() - 2e-4 &&
                 std::abs(found.estimate - expected) <= 1e-3 * expected + 1e-249;

    word_decoder alone(mother);
    std::vector<double> copies;
    for (int i = 0; i < alone.together(); ++i) {
        copies.insert(copies.end(), llr.begin(), llr.end());
    }
    std::vector<std::uint8_t> batch(alone.together() * bits.size());
    for (const int count : { 1, alone.together() }) {
        alone.decode(copies.data(), count, batch.data());
        std::copy_n(&batch[(count - 1) * bits.size()], bits.size(), bits.begin());
        sound &= metric() > metrics.back() - 2e-4;
    }

    constexpr int size = 20;
    std::vector<std::uint8_t> words(size * bits.size());
    std::vector<double> logs(size);
    list_decoder(mother).decode(llr.data(), size, words.data(), logs.data());
    for (int i = 0; i < size; ++i) {
        std::copy_n(&words[i * bits.size()], bits.size(), bits.begin());
        sound &= std::abs(metric() - metrics.rbegin()[i]) < 1e-6;
    }

    // The check rule's list takes only LLRs of a true scale. It rounds none of these.
    serial_list<std::int8_t> rounded(mother);
    const std::vector<std::uint64_t> columns(bits.size());
    const auto in_halves = [](double value) { return 2 * value == std::round(2 * value); };
    if (std::all_of(llr.begin(), llr.end(), in_halves)) {
        sound &= rounded.open(llr.data(), columns.data(), rounded.exhaustive);
        for (int i = 0; sound && i < size && metrics.rbegin()[i] > metrics.back() - 15; ++i) {
            rounded.word(bits.data());
            sound = metric() == metrics.rbegin()[i] && rounded.next(HUGE_VAL);
        }
    }
    return sound;
}

} // namespace

int main()
{
    const std::vector<std::vector<std::int64_t>> codes{ { 05, 07 },
                                                        { 013, 06, 04 },
                                                        { 023, 035 },
                                                        { 053, 075 },
                                                        { 0117, 0127, 0155 },
                                                        { 0133, 0170, 045, 0101, 0163 },
                                                        { 02325, 02731, 03747 } };
    int failures = 0;
    for (const std::string& target : simd_targets()) {
        setenv("GR_HARQ_SIMD", target.c_str(), 1);
        split_mix random(1);
        int cases = 0;
        for (const auto& generators : codes) {
            for (const auto ending : { termination::tail_biting, termination::terminated }) {
                const code mother(11, generators, ending);
                for (const double scale : { 0.1, 1.0, 2.0, 3.0, 10.0, 30.0, 1000.0 }) {
                    std::vector<double> llr(mother.length());
                    for (double& value : llr) {
                        value = random.uniform() < 0.2 ? 0 : scale * (3 * random.uniform() - 2.2);
                        value = scale == 2 ? std::round(2 * value) / 2 : value;
                    }
                    failures += matches(mother, llr) ? 0 : 1;
                    ++cases;
                }
            }
        }
        std::printf("%s: %d cases, %d failures so far\n", target.c_str(), cases, failures);
    }
    return failures == 0 ? 0 : 1;
}
