// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/decoder_pool.h"
#include "coding/require.h"

#include <utility>

namespace gr::harq {

decoder_pool::decoder_pool(const scheme& shared, const decoder_options& options, int threads)
{
    require_range("threads", threads, 1, max_threads);
    for (int i = 0; i < threads; ++i) {
        d_workspaces.emplace_back(shared, options);
    }
    for (int i = 1; i < threads; ++i) {
        d_threads.emplace_back([this, &work = d_workspaces[i]] {
            std::unique_lock lock(d_mutex);
            while (!d_closing) {
                take_jobs(lock, work);
                d_work_ready.wait(lock, [this] { return d_closing || d_started < d_jobs.size(); });
            }
        });
    }
}

decoder_pool::~decoder_pool()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_work_ready.notify_all();
    for (std::thread& worker : d_threads) {
        worker.join();
    }
}

void decoder_pool::set_effort(double effort)
{
    for (workspace& work : d_workspaces) {
        work.effort = effort;
    }
}

void decoder_pool::decide(receive_window& receiving, const std::vector<std::uint32_t>& processes)
{
    std::unique_lock lock(d_mutex);
    d_receiver = &receiving;
    d_jobs = processes;
    d_started = d_finished = 0;
    if (d_jobs.size() > static_cast<std::size_t>(d_workspaces.front().together)) {
        d_work_ready.notify_all();
    }
    take_jobs(lock, d_workspaces.front());
    d_work_done.wait(lock, [this] { return d_finished == d_jobs.size(); });
    if (d_failure) {
        std::rethrow_exception(std::exchange(d_failure, nullptr));
    }
}

void decoder_pool::take_jobs(std::unique_lock<std::mutex>& lock, workspace& work)
{
    while (d_started < d_jobs.size()) {
        const std::uint32_t* processes = &d_jobs[d_started];
        const std::size_t count = std::min<std::size_t>(work.together, d_jobs.size() - d_started);
        d_started += count;
        lock.unlock();
        std::exception_ptr failure;
        try {
            d_receiver->decide(processes, count, work);
        } catch (...) {
            failure = std::current_exception();
        }
        lock.lock();
        d_failure = d_failure ? d_failure : failure;
        d_finished += count;
        if (d_finished == d_jobs.size()) {
            d_work_done.notify_one();
        }
    }
}

} // namespace gr::harq
