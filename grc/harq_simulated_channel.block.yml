id: harq_simulated_channel
label: HARQ Simulated Radio Channel
category: '[HARQ]/Radio'
flags: [python]

parameters:
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '2.0'
- id: frequency_offset
  label: Frequency offset
  dtype: real
  default: '0.0'
- id: clock_offset_ppm
  label: Clock offset (ppm)
  dtype: real
  default: '0.0'
- id: burst_loss
  label: Burst loss
  dtype: real
  default: '0.0'
  hide: ${ 'none' if burst_loss else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: echoes
  label: Echoes
  dtype: complex_vector
  default: '[1]'
  hide: part
- id: doppler
  label: Doppler shift
  dtype: real
  default: '0.0'
  hide: ${ 'none' if doppler else 'part' }
- id: fade_apart
  label: Echoes fade apart
  dtype: bool
  default: 'False'
  hide: ${ 'none' if fade_apart else 'part' }
- id: carrier_drift
  label: Carrier drift
  dtype: real
  default: '0.0'
  hide: ${ 'none' if carrier_drift else 'part' }
- id: tone_db
  label: Tone (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if tone_db is None else 'none' }
- id: overload
  label: Overloaded share
  dtype: real
  default: '0.0'
  hide: ${ 'none' if overload else 'part' }

inputs:
- domain: stream
  label: in
  dtype: complex

outputs:
- domain: stream
  label: out
  dtype: complex

asserts:
- ${ -100 <= snr_db <= 300 }
- ${ abs(frequency_offset) <= 0.5 }
- ${ abs(clock_offset_ppm) <= 2000 }
- ${ 0 <= burst_loss <= 1 }
- ${ seed >= 0 }
- ${ 0 <= doppler <= 0.1 }
- ${ 0 <= overload <= 1 }

templates:
  imports: from gnuradio import harq
  make: |-
    harq.radio.simulated_channel(
        ${snr_db}, ${frequency_offset}, ${clock_offset_ppm}, ${burst_loss}, ${seed},
        echoes=${echoes}, doppler=${doppler}, fade_apart=${fade_apart},
        carrier_drift=${carrier_drift}, tone_db=${tone_db}, overload=${overload})
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  One direction of a radio link, on GNU Radio's Channel Model, for the output of a node or a Burst Modulator.

  SNR: signal over the noise in one real dimension after the matched filter, which is Es/N0 + 3.01 dB.
  Frequency offset: as a fraction of the symbol rate.
  Clock offset: how far apart the two sample clocks run.
  Burst loss: the probability that only noise arrives in a burst's place.
  Seed: picks the gain (within 20 dB), the phase, the fractional delay, the noise, the losses and the fades.
  Echoes: the multipath tap gains, half a symbol apart. They are scaled to unit power.
  Doppler shift: above 0, it turns on Rayleigh fading. It is in cycles per sample, as in the Fading Model.
  Echoes fade apart: the taps fade independently, as in the Frequency Selective Fading Model.
  Carrier drift: the carrier swings by 4 % of the symbol rate, with this peak slope in cycles per symbol squared.
  Tone: the power of an in-band tone relative to the signal. None adds no tone.
  Overloaded share: the fraction of samples that are stuck far above the signal, in runs of 360.

file_format: 1
