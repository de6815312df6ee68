// SPDX-License-Identifier: GPL-3.0-or-later
#include "slip_finder.h"

#include "burst_format.h"

#include <algorithm>
#include <cmath>

namespace gr::harq::phy {
namespace {

// The gain is taken to be steady for so many known symbols.
constexpr std::size_t window = 16;
constexpr int most_gained = 2;
// Log-likelihood ratios: what a slip must earn, and within what its place is in doubt.
constexpr float proof = 14, doubt = 5;
// No radio is cleaner, and one window must not outvote the rest.
constexpr float least_miss = 0.01F;

class pilots
{
public:
    pilots(const filtered_opening& heard, const std::vector<sample>& known, std::size_t from)
        : d_heard(heard), d_known(known)
    {
        for (std::size_t at = from - window; at < known.size(); ++at) {
            if (known[at] != sample()) {
                d_places.push_back(at);
            }
        }
    }

    std::size_t size() const { return d_places.size(); }
    std::size_t place(std::size_t index) const { return d_places[std::min(index, size() - 1)]; }

    //! How much likelier these are with so many samples lost, and the best gain, than noise is.
    float fit(std::size_t first, std::size_t end, int lost) const
    {
        const int odd = lost & 1;
        const std::vector<sample>& phase = odd != 0 ? d_heard.between : d_heard.on;
        const std::ptrdiff_t shift = std::ptrdiff_t{ filtered_opening::lead } - (lost + odd) / 2;
        sample sum;
        float heard = 1e-30F, sent = 1e-30F, count = 0;
        for (std::size_t index = first; index < std::min(end, size()); ++index, ++count) {
            const std::ptrdiff_t at = static_cast<std::ptrdiff_t>(d_places[index]) + shift;
            const sample one = phase[std::max<std::ptrdiff_t>(at, 0)];
            sum += times(one, std::conj(d_known[d_places[index]]));
            heard += power_of(one);
            sent += power_of(d_known[d_places[index]]);
        }
        const float miss = std::max(1 - power_of(sum) / heard / sent, least_miss);
        return -std::max(count - 1, 0.0F) * std::log(miss);
    }

private:
    const filtered_opening& d_heard;
    const std::vector<sample>& d_known;
    std::vector<std::size_t> d_places;
};

// By Viterbi's algorithm, for each window.
std::vector<int> likeliest_losses(const pilots& all, int most)
{
    const std::size_t windows = (all.size() + window - 1) / window, states = most + most_gained + 1;
    std::vector<float> totals(states, -HUGE_VALF);
    totals[most_gained] = 0;
    std::vector<std::size_t> origins(windows * states);
    const auto best = [&] {
        return std::max_element(totals.begin(), totals.end()) - totals.begin();
    };
    for (std::size_t at = 1; at < windows; ++at) {
        const std::size_t leader = best();
        const float jumped = totals[leader] - proof;
        for (std::size_t state = 0; state < states; ++state) {
            origins[at * states + state] = jumped > totals[state] ? leader : state;
            totals[state] =
                std::max(totals[state], jumped) +
                all.fit(at * window, (at + 1) * window, static_cast<int>(state) - most_gained);
        }
    }
    std::vector<int> losses(windows);
    for (std::size_t at = windows - 1, state = best(); at > 0;
         state = origins[at-- * states + state]) {
        losses[at] = static_cast<int>(state) - most_gained;
    }
    return losses;
}

} // namespace

std::vector<slip> find_slips(const filtered_opening& heard,
                             const std::vector<sample>& known,
                             std::size_t from,
                             int most)
{
    const pilots all(heard, known, from);
    const std::vector<int> losses = likeliest_losses(all, most);
    std::vector<slip> found;
    for (std::size_t at = 1; at < losses.size(); ++at) {
        if (losses[at] == losses[at - 1]) {
            continue;
        }
        // So many pilots have gone with the samples.
        const std::size_t gone =
            std::max(losses[at] - losses[at - 1], 0) / (segment_symbols * samples_per_symbol);
        const std::size_t first = (at - std::min<std::size_t>(at, 2)) * window,
                          end = (at + 2) * window;
        std::vector<float> fits;
        for (std::size_t cut = first + 1; cut < end - window / 2; ++cut) {
            fits.push_back(all.fit(first, cut, losses[at - 1]) +
                           all.fit(cut + gone, end, losses[at]));
        }
        const float least = *std::max_element(fits.begin(), fits.end()) - doubt;
        const auto likely = [least](float fit) { return fit > least; };
        const std::size_t earliest = std::find_if(fits.begin(), fits.end(), likely) - fits.begin();
        const std::size_t latest = fits.rend() - std::find_if(fits.rbegin(), fits.rend(), likely);
        // A pilot more on both sides, since one may fit by chance.
        found.push_back({ all.place(first + earliest - std::min<std::size_t>(first + earliest, 1)),
                          all.place(first + latest + gone + 1),
                          losses[at] });
    }
    return found;
}

} // namespace gr::harq::phy
