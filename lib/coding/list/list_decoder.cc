// SPDX-License-Identifier: GPL-3.0-or-later
// Exact list decoding: a serial list from each start state in turn, merged in a heap.
//
// The 16-bit list proposes words, and each is scored again from the LLRs as given. That is exact
// if it runs on until rounding can hide no better word. If that takes too long, the search
// runs again in double precision.
#include "coding/list/serial_list.h"
#include "coding/llr_limits.h"
#include <gnuradio/harq/list_decoder.h>

#include <optional>

namespace gr::harq {

class list_decoder::impl
{
public:
    explicit impl(const code& mother)
        : d_code(mother), d_rounded(mother), d_llr(mother.length()), d_no_columns(mother.k()),
          d_bits(mother.k()), d_word(mother.length())
    {
    }

    void decode(const double* llr, int size, std::uint8_t* bits, double* log_likelihoods)
    {
        const int k = d_code.k();
        require_range("the size of the list", size, 1, max_size);
        require(k > 20 || size <= 1 << k,
                "a list of ",
                size,
                " is longer than the 2^",
                k,
                " messages of this code");
        double best_possible = 0;
        for (std::size_t i = 0; i < d_llr.size(); ++i) {
            d_llr[i] = limited_llr(llr[i], i);
            best_possible += std::abs(d_llr[i]) / 2;
        }
        d_rows.resize(std::size_t{ 1 } * size * k);
        if (!search(d_rounded, size)) {
            search(d_double ? *d_double : d_double.emplace(d_code), size);
        }
        std::sort_heap(d_kept.begin(), d_kept.end());
        for (const auto& [cost, row] : d_kept) {
            bits = std::copy_n(&d_rows[row * k], k, bits);
            *log_likelihoods++ = best_possible - cost;
        }
    }

private:
    //! Fills d_kept. False if the metrics are too coarse to prove that list.
    template <typename T>
    bool search(serial_list<T>& list, std::size_t size)
    {
        constexpr bool rounds = metric_traits<T>::rounded;
        list.rank(d_llr.data(), d_no_columns.data(), list.exhaustive);
        const auto starts = list.starts();
        const double scale = list.trellis().scale();
        const double excess = list.trellis().excess(d_llr.data());
        d_kept.clear();
        const auto beaten = [&](double cost) {
            return d_kept.size() == size && (cost - excess) / scale >= d_kept.front().first;
        };

        std::size_t words_left = 8 * size + 64;
        for (auto start = starts.begin(); start != starts.end() && !beaten(start->least); ++start) {
            list.open_from(*start);
            for (bool more = true; more && !beaten(list.cost()); more = list.next(HUGE_VAL)) {
                if (rounds && words_left-- == 0) {
                    return false;
                }
                list.word(d_bits.data());
                keep(rounds ? true_cost() : list.cost(), size);
            }
        }
        return true;
    }

    //! The sum of the sizes of the LLRs that d_bits contradict.
    double true_cost()
    {
        d_code.encode(d_bits.data(), d_word.data());
        double cost = 0;
        for (std::size_t i = 0; i < d_word.size(); ++i) {
            cost += std::max(d_llr[i] * (1 - 2 * d_word[i]), 0.0);
        }
        return cost;
    }

    void keep(double cost, std::size_t size)
    {
        std::size_t row = d_kept.size();
        if (row == size) {
            if (cost >= d_kept.front().first) {
                return;
            }
            std::pop_heap(d_kept.begin(), d_kept.end());
            row = d_kept.back().second;
            d_kept.pop_back();
        }
        std::copy(d_bits.begin(), d_bits.end(), &d_rows[row * d_bits.size()]);
        d_kept.emplace_back(cost, row);
        std::push_heap(d_kept.begin(), d_kept.end());
    }

    code d_code;
    serial_list<std::int16_t> d_rounded;
    std::optional<serial_list<double>> d_double;
    std::vector<double> d_llr;
    std::vector<std::uint64_t> d_no_columns;
    std::vector<std::uint8_t> d_bits;
    std::vector<std::uint8_t> d_word;
    std::vector<std::pair<double, std::size_t>> d_kept; //!< a heap of cost and row, worst on top
    std::vector<std::uint8_t> d_rows;
};

list_decoder::list_decoder(const code& mother) : d_impl(std::make_unique<impl>(mother)) {}

list_decoder::list_decoder(list_decoder&&) noexcept = default;
list_decoder& list_decoder::operator=(list_decoder&&) noexcept = default;
list_decoder::~list_decoder() = default;

void list_decoder::decode(const double* llr, int size, std::uint8_t* bits, double* log_likelihoods)
{
    d_impl->decode(llr, size, bits, log_likelihoods);
}

} // namespace gr::harq
