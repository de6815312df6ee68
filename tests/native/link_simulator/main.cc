// SPDX-License-Identifier: GPL-3.0-or-later
// Runs the real ends of both links against seeded faults. docs/architecture.md describes it.
#include "load.h"
#include "trial.h"

#include <malloc.h>
#include <sodium.h>

#include <atomic>
#include <iostream>
#include <mutex>
#include <thread>

namespace {

thread_local std::int64_t heap_bytes = 0;
thread_local gr::harq::split_mix key_bytes(0);

randombytes_implementation seeded_bytes{
    [] { return "seeded"; },
    [] { return static_cast<std::uint32_t>(key_bytes.next()); },
    nullptr,
    nullptr,
    [](void* out, std::size_t size) {
        std::generate_n(static_cast<std::uint8_t*>(out), size, [] { return key_bytes.next(); });
    },
    nullptr,
};

constexpr const char* usage =
    "usage: link-simulator COUNT [FIRST]   run so many seeds, from FIRST or 0, on all cores\n"
    "       link-simulator --trace SEED    tell all that happens in one\n"
    "       link-simulator --load STATIONS SAMPLE_RATE PERIOD SECONDS KEYED SEED\n";

std::optional<std::uint64_t> number(const std::string& text)
{
    const bool digits = !text.empty() && text.find_first_not_of("0123456789") == std::string::npos;
    return digits && text.size() < 19 ? std::optional(std::stoull(text)) : std::nullopt;
}

} // namespace

[[gnu::noinline]] void* operator new(std::size_t size)
{
    void* block = std::malloc(size);
    if (block == nullptr) {
        throw std::bad_alloc();
    }
    heap_bytes += static_cast<std::int64_t>(malloc_usable_size(block));
    return block;
}

// AddressSanitizer has one of its own, which does not call the one above.
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept
try {
    return operator new(size);
} catch (const std::bad_alloc&) {
    return nullptr;
}

[[gnu::noinline]] void operator delete(void* block) noexcept
{
    heap_bytes -= static_cast<std::int64_t>(malloc_usable_size(block));
    std::free(block);
}

[[gnu::noinline]] void operator delete(void* block, std::size_t /*size*/) noexcept
{
    operator delete(block);
}

std::int64_t gr::harq::sim::heap_in_use() { return heap_bytes; }

void gr::harq::sim::reseed_sodium(std::uint64_t seed) { key_bytes = split_mix(seed); }

int main(int argc, char** argv)
{
    using namespace gr::harq::sim;
    const std::vector<std::string> words(argv + 1, argv + argc);
    if (words.size() == 7 && words[0] == "--load" &&
        std::all_of(words.begin() + 1, words.end(), number)) {
        const auto at = [&](int index) { return std::stod(words[index]); };
        run_load({ std::stoi(words[1]), at(2), at(3), at(4), at(5) != 0, std::stoull(words[6]) },
                 std::cout);
        return 0;
    }
    const bool traces = !words.empty() && words[0] == "--trace";
    const auto count = traces ? 1 : number(words.empty() ? "" : words[0]);
    const auto first = words.size() > 1 ? number(words[1]) : 0;
    if (!count || !first || words.size() > 2 || (traces && words.size() < 2)) {
        std::cerr << usage;
        return 2;
    }
    randombytes_set_implementation(&seeded_bytes);
    mallopt(M_MMAP_THRESHOLD, 1 << 25); // sessions come and go, and new pages are slow
    mallopt(M_TRIM_THRESHOLD, 1 << 28);

    constexpr int most_failures = 20;
    std::atomic<std::uint64_t> taken = 0;
    std::atomic<int> failures = 0;
    std::mutex mutex;
    tally totals;
    const auto work = [&] {
        tally own;
        for (auto index = taken++; index < *count && failures < most_failures; index = taken++) {
            try {
                ++own["seeds"];
                run_trial(*first + index, traces ? &std::cout : nullptr, own);
            } catch (const std::exception& error) {
                const std::lock_guard lock(mutex);
                std::cout << "seed " << *first + index << " fails: " << error.what() << std::endl;
                ++failures;
            }
        }
        const std::lock_guard lock(mutex);
        for (const auto& [name, value] : own) {
            totals[name] += value;
        }
    };
    std::vector<std::thread> threads(std::max(std::thread::hardware_concurrency(), 1U));
    for (std::thread& each : threads) {
        each = std::thread(work);
    }
    for (std::thread& each : threads) {
        each.join();
    }
    for (const auto& [name, value] : traces || failures > 0 ? tally() : totals) {
        std::cout << name << ": " << value << '\n';
    }
    if (failures > 0 && !traces) {
        std::cout << "To see why, run link-simulator --trace SEED.\n";
    }
    return failures > 0 ? 1 : 0;
}
