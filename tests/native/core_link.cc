// SPDX-License-Identifier: GPL-3.0-or-later
// A link of one's own, from the installed headers of the core alone.
#include <gnuradio/harq/list_decoder.h>
#include <gnuradio/harq/receiver.h>
#include <gnuradio/harq/sender.h>

#include <algorithm>
#include <cstdio>
#include <random>

using namespace gr::harq;

namespace {

std::vector<double> gaussian(const std::vector<std::uint8_t>& bits, std::mt19937& random)
{
    const double sigma = 0.8;
    std::normal_distribution<double> noise(0, sigma);
    std::vector<double> llr;
    llr.reserve(bits.size());
    for (const std::uint8_t bit : bits) {
        llr.push_back(2 * (2 * bit - 1 + noise(random)) / (sigma * sigma));
    }
    return llr;
}

} // namespace

int main()
{
    const int k = 32;
    const int messages = 100;
    const code mother(k, { 0117, 0127, 0155 }, termination::tail_biting);
    const order sent = default_order(mother);
    stopping_rule rule;
    rule.epsilon = 1e-6;
    const scheme shared(
        mother, { sent.begin(), sent.end() }, { 64, 16, 16 }, rule, after_last::combine);
    sender sending(shared);
    receiver receiving(shared);
    list_decoder lister(mother);
    std::mt19937 random(1);

    int delivered = 0;
    int listed = 0;
    for (int i = 0; i < messages; ++i) {
        std::vector<std::uint8_t> bits(k);
        std::generate(bits.begin(), bits.end(), [&random] { return random() % 2; });
        outgoing_message message = sending.send(bits);
        while (const auto part = message.next()) {
            const verdict answer = receiving.receive(part->header, gaussian(part->bits, random));
            if (answer.ack) {
                delivered += answer.bits == bits ? 1 : 0;
                break;
            }
        }

        const int size = 4;
        std::vector<std::uint8_t> word(mother.length());
        std::vector<std::uint8_t> list(size * k);
        std::vector<double> log_likelihoods(size);
        mother.encode(bits.data(), word.data());
        lister.decode(gaussian(word, random).data(), size, list.data(), log_likelihoods.data());
        listed +=
            std::search(list.begin(), list.end(), bits.begin(), bits.end()) != list.end() ? 1 : 0;
    }
    std::printf("%d delivered and %d listed, of %d\n", delivered, listed, messages);
    return delivered == messages && listed == messages ? 0 : 1;
}
