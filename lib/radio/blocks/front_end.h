// SPDX-License-Identifier: GPL-3.0-or-later
// What the commands put between a radio and the modem. None of it is public.
#pragma once

#include "radio/phy/level_meter.h"

#include <gnuradio/sync_block.h>

namespace gr::harq {

class transmit_front;

//! Measures a radio's samples, and passes them on without their DC.
class receive_front : public gr::sync_block
{
public:
    //! Given the radio's rate, it warns when samples clip or go missing, which drivers do not say.
    static std::shared_ptr<receive_front> make(double radio_rate = 0);

    virtual front_end::levels levels() = 0;
    //! Forgets the levels so far.
    virtual void measure_anew() = 0;
    virtual double missing_seconds() = 0;
    virtual bool has_stopped() const = 0;

    //! For a radio that takes turns on one frequency, and so may hear itself, to no harm.
    virtual void take_turns_with(std::shared_ptr<transmit_front> own) = 0;
    //! The levels without those bursts.
    virtual front_end::levels levels_of_others() = 0;

protected:
    using sync_block::sync_block;
};

//! Brings bursts with `packet_len` tags to a radio's rate, and warns when they come too late for
//! it.
class transmit_front : public gr::block
{
public:
    //! `taps` are at `up` times the input's rate. The radio sends only in buffers of `holds`, or 0.
    static std::shared_ptr<transmit_front> make(double radio_rate,
                                                std::size_t up,
                                                std::size_t down,
                                                const std::vector<float>& taps,
                                                std::size_t holds);

    virtual std::uint64_t bursts_sent() const = 0;
    virtual double seconds_sent() const = 0;
    virtual bool has_stopped() const = 0;

protected:
    using block::block;
};

//! Puts bursts on a tone, between stretches of silence, for a sound card.
class audio_keyer : public gr::block
{
public:
    struct settings {
        //! Of the samples, and of the tone, in hertz.
        double rate, centre;
        //! Seconds from keying to a burst, and the amplitude of the bare tone meanwhile.
        double lead_in, tone;
        //! Seconds for which the key is wanted after one.
        double tail;
    };

    static std::shared_ptr<audio_keyer> make(const settings& given);

    virtual bool wants_key() const = 0;
    //! It holds its bursts back while this is false.
    virtual void set_keyed(bool keyed) = 0;

protected:
    using block::block;
};

//! Starts and stops a radio's block outside the scheduler, where an error would hang the flowgraph.
//!
//! A source runs until samples come, since some drivers hang if they are stopped before that.
//! False if none come within `seconds`.
bool try_stream(const gr::block_sptr& radio, double seconds);

//! For listen-before-talk: says on `air` when the channel becomes busy, and when it has been clear
//! for so many samples. `power` is the threshold.
gr::block_sptr make_energy_detector(double power, std::uint64_t clear_samples);

//! Adds white Gaussian noise. A new power holds from the next sample that it takes.
class noise_adder : public gr::sync_block
{
public:
    static std::shared_ptr<noise_adder> make();

    virtual void set_noise(double power, std::uint64_t seed) = 0;

protected:
    using sync_block::sync_block;
};

} // namespace gr::harq
