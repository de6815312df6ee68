// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "identity.h"
#include "layout.h"
#include "link_status.h"
#include "protocol/decoder_pool.h"
#include "snr_average.h"

namespace gr::harq::link {

//! What the two ends have agreed on.
struct session_terms {
    //! In format 3. The older ones have only a number.
    std::optional<identity> keyed;
    std::uint32_t number = 0;
    session_size size;
    std::size_t scheme_index = 0;
    std::optional<int> station;
    bool overheard = false;
    //! The sender may be following another receiver's feedback, as in a recording.
    bool may_be_replay = false;
    //! That receiver heard other samples, or decoded them otherwise.
    bool decided_otherwise = false;
};

//! One sender's session at the receiver: cuts its bursts into increments for a `receive_window`,
//! and answers them. The answers still need their header MCS, SNR and tag.
class receiving_session
{
public:
    //! `totals` must outlive it.
    receiving_session(const scheme& shared,
                      const session_terms& terms,
                      reorder_buffer::handler deliver,
                      link_status& totals);
    receiving_session(const receiving_session&) = delete;
    receiving_session& operator=(const receiving_session&) = delete;
    ~receiving_session() = default;

    const session_terms& terms() const { return d_terms; }

    //! If a frame of format 3 is this session's: the number of the burst that it names.
    std::optional<std::uint32_t> claim(const frame& heard) const;

    //! For data and queries. `check` is the header's, or what claim() gave.
    std::optional<frame>
    receive_data(const frame& heard, std::uint32_t check, decoder_pool& decoders, double effort);
    //! For the other kinds.
    void receive_control(const frame_header& header, decoder_pool& decoders);
    //! Ready, busy or the verdict.
    frame current_state(bool await_confirmation);
    frame answer(frame_kind kind) const;

    void set_epsilon(double epsilon) { d_receiver.set_epsilon(epsilon); }
    //! Nothing more will come: hands on, or reports lost, all that is held.
    void flush() { d_receiver.flush(); }
    bool holds_messages() const { return d_receiver.seen() > d_next; }
    bool has_delivered() const { return d_next > 0; }

    link_state state = link_state::connected;
    //! The application's verdict.
    std::optional<bool> confirmation;
    bool in_use = false;
    header_mcs reply_mcs = header_mcs::original;
    double heard_at = 0;
    snr_average snr{ 50000 };

private:
    struct group {
        group_queue queue;  //!< what its next burst will begin with
        group_queue latest; //!< kept only in what may be a replay
        //! To the burst answered last.
        std::optional<std::uint32_t> answered_check;
        std::vector<std::uint8_t> acks;
        std::uint8_t information = 0;
        bool damaged = false;
        //! The latest burst that came without its body.
        std::optional<std::uint32_t> damaged_check;
        //! It has had no message from this number on.
        std::uint64_t unseen = 0;
    };

    std::optional<group_queue> derive_layout(const frame_header& header, group_queue burst) const;
    std::optional<group_queue>
    find_layout(const frame& heard, const frame_header& header, decoder_pool& decoders);
    void catch_up(std::uint64_t oldest, decoder_pool& decoders);
    bool reconsider(decoder_pool& decoders);
    void
    decode(const frame& heard, group_queue burst, std::uint64_t oldest, decoder_pool& decoders);
    frame feedback_to(const frame_header& header, bool again) const;

    session_terms d_terms;
    link_status& d_totals;
    receive_window d_receiver;
    std::vector<group> d_groups;
    std::uint64_t d_next = 0; // to be delivered
    bool d_lost_any = false;
    bool d_infers_acks = d_terms.decided_otherwise;
    bool d_reconsidered = false; // since the last burst
};

} // namespace gr::harq::link
