id: harq_rayleigh_channel
label: Rayleigh Fading Channel
category: '[HARQ]/Channels'
flags: [python]

parameters:
- id: snr_db
  label: Mean SNR (dB)
  dtype: real
  default: '8.0'
- id: coherence
  label: Coherence (symbols)
  dtype: int
  default: '32'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: stream
  label: bits
  dtype: byte

outputs:
- domain: stream
  label: llr
  dtype: float

asserts:
- ${ -100 <= snr_db <= 100 }
- ${ coherence >= 1 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import harq
  make: harq.rayleigh_channel(${snr_db}, ${coherence}, seed=${seed})
  callbacks:
  - set_snr_db(${snr_db})
  - set_coherence(${coherence})

documentation: |-
  BPSK behind a Rayleigh gain that the receiver knows, drawn anew for each message and after every Coherence of its symbols. SNR is 1/sigma^2 for symbols of +1 and -1 in real noise, which is Es/N0 + 3.01 dB.

  Code bits in, true log-likelihood ratios out, tags kept. With the same seed the noise is that of "gr-harq simulate".

file_format: 1
