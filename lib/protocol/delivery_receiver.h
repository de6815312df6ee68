// SPDX-License-Identifier: GPL-3.0-or-later
// The receiving half of every link's promise: it turns the fates of messages into what the
// application gets, and has no room for more while that is not being taken.
#pragma once

#include "protocol/joiner.h"
#include "protocol/packet_framing.h"

#include <memory>
#include <optional>

namespace gr::harq {

//! A message, a packet, or a run of lost messages.
struct arrival {
    //! A packet's counts the packets delivered.
    std::uint64_t sequence = 0;
    //! So many messages from `sequence` on will not arrive, and there are no bytes.
    std::uint64_t lost = 0;
    std::vector<std::uint8_t> bytes{};
    std::optional<int> station{};
    double error_probability = 1;
    //! Of a message.
    std::uint64_t blocklength = 0;
    //! Of a packet that has come by radio.
    std::optional<double> snr_db{};
};

struct received_counts {
    std::uint64_t delivered = 0, lost = 0;
    std::uint64_t packets_delivered = 0, packets_discarded = 0;
    //! Of the stream.
    std::uint64_t bytes = 0;
};

class delivery_receiver
{
public:
    //! With more than these waiting for the application, senders must wait.
    static constexpr std::size_t max_unread = 4096, max_bytes = 1 << 18;

    //! One run of one sender. It may outlast sessions, and no packet is made of two runs.
    class inflow
    {
    public:
        //! The receiver must outlive it.
        inflow(delivery_receiver& receiver, int k, std::optional<int> station);
        inflow(const inflow&) = delete;
        inflow& operator=(const inflow&) = delete;
        ~inflow() = default;

        //! Takes the fate of each message, in order.
        void add(const delivery& fate);
        //! The sender goes on at this message, and has given up the packet under way.
        void skip_to(std::uint64_t sequence);

        //! For the packets of a new session.
        void open_with(std::shared_ptr<packet_cipher> cipher) { d_cipher = std::move(cipher); }
        //! The sender knows of a loss that cannot be seen here.
        void note_loss() { d_whole = false; }
        void set_snr_db(double snr_db) { d_snr_db = snr_db; }

        std::uint64_t next() const { return d_next; }
        //! Nothing so far is missing.
        bool whole() const { return d_whole; }

    private:
        void deliver(std::vector<std::uint8_t> packet, double risk);
        void discard(std::uint64_t count);

        delivery_receiver& d_receiver;
        int d_k;
        std::optional<int> d_station;
        std::optional<packet_unpacker> d_unpacker;
        joiner d_joiner;
        std::uint64_t d_next = 0;
        bool d_whole = true;
        bool d_hole_told = false; //!< since the last packet
        std::optional<double> d_snr_db;
        std::shared_ptr<packet_cipher> d_cipher;
    };

    delivery_receiver(int k, bool packets);

    bool packets() const { return d_packets; }
    //! What nobody wants is not made. Packets and losses always are.
    void want(bool messages, bool bytes);

    //! The application clears these as it takes them.
    std::vector<arrival>& arrivals() { return d_arrivals; }
    std::deque<std::uint8_t>& bytes() { return d_bytes; }
    //! Arrivals that were taken, and still wait further on.
    void note_unread(std::size_t count) { d_unread = count; }

    bool has_room() const;
    const received_counts& counts() const { return d_counts; }

private:
    bool d_packets, d_wants_messages = true, d_wants_bytes = false;
    std::vector<arrival> d_arrivals;
    std::deque<std::uint8_t> d_bytes;
    std::size_t d_unread = 0;
    received_counts d_counts;
};

} // namespace gr::harq
