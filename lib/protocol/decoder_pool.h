// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/receive_window.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

namespace gr::harq {

//! Decides several processes of a receiver at once. The calling thread is one of the threads.
class decoder_pool
{
public:
    static constexpr int max_threads = 256;

    decoder_pool(const scheme& shared, const decoder_options& options, int threads);
    ~decoder_pool();
    decoder_pool(const decoder_pool&) = delete;
    decoder_pool& operator=(const decoder_pool&) = delete;

    //! Returns when all are decided. No process may be named twice. Throws what any thread has.
    void decide(receive_window& receiving, const std::vector<std::uint32_t>& processes);

    //! As workspace::effort.
    void set_effort(double effort);

    //! How many processes one thread best decides in one call.
    int together() const { return d_workspaces.front().together; }
    int threads() const { return static_cast<int>(d_workspaces.size()); }

private:
    void take_jobs(std::unique_lock<std::mutex>& lock, workspace& work);

    receive_window* d_receiver = nullptr;
    std::deque<workspace> d_workspaces;
    std::vector<std::thread> d_threads;
    std::mutex d_mutex;
    std::condition_variable d_work_ready;
    std::condition_variable d_work_done;
    std::vector<std::uint32_t> d_jobs;
    std::size_t d_started = 0;
    std::size_t d_finished = 0;
    std::exception_ptr d_failure;
    bool d_closing = false;
};

} // namespace gr::harq
