id: harq_rician_channel
label: Rician Fading Channel
category: '[HARQ]/Channels'
flags: [python]

parameters:
- id: snr_db
  label: Mean SNR (dB)
  dtype: real
  default: '8.0'
- id: k_factor
  label: K factor (ratio)
  dtype: real
  default: '10.0'
- id: coherence
  label: Coherence (symbols)
  dtype: int
  default: '32'
- id: modulation
  label: Modulation
  dtype: enum
  default: bpsk
  options: [bpsk, qpsk, 16qam, 64qam, 256qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
- id: pilots
  label: Pilots per block
  dtype: int
  default: '0'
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
- ${ 0 <= k_factor <= 1e6 }
- ${ coherence >= 1 }
- ${ 0 <= pilots < coherence }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import harq
  make: harq.rician_channel(${snr_db}, ${k_factor}, ${coherence}, seed=${seed}, modulation='${modulation}', pilots=${pilots})
  callbacks:
  - set_snr_db(${snr_db})
  - set_k_factor(${k_factor})
  - set_coherence(${coherence})
  - set_pilots(${pilots})

documentation: |-
  Block fading: a fixed path with K factor times the power of the scattered ones. Their gain is drawn anew for each message and after every Coherence of its channel uses. SNR is 1/sigma^2, for symbols of unit mean power and noise of variance sigma^2 on each axis, which is Es/N0 + 3.01 dB.

  Each block begins with the Pilots, from which the receiver estimates the gain. With none, it knows the gain. Each increment is rounded up to whole symbols, so beyond BPSK give the scheme increments of several bits, and not every-symbol. With pilots or beyond QPSK the LLRs depend on each other, so only a scheme with check bits keeps its epsilon.

  Code bits in, log-likelihood ratios out, tags kept. With the same seed the noise is that of "gr-harq simulate".

file_format: 1
