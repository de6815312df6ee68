id: harq_awgn_channel
label: AWGN Channel
category: '[HARQ]/Channels'
flags: [python]

parameters:
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '2.0'
- id: modulation
  label: Modulation
  dtype: enum
  default: bpsk
  options: [bpsk, qpsk, 16qam, 64qam, 256qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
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
- ${ seed >= 0 }

templates:
  imports: from gnuradio import harq
  make: harq.awgn_channel(${snr_db}, seed=${seed}, modulation='${modulation}')
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  Modulates code bits to symbols of unit mean power, adds white Gaussian noise, and demaps them. SNR = 1/sigma^2 = Es/N0 + 3.01 dB, where sigma^2 is the noise variance per real dimension.

  Each increment is rounded up to whole symbols, so above BPSK use increments of several bits rather than every-symbol. Above QPSK the LLRs are not independent, so only a scheme with check bits guarantees its epsilon.

  It takes code bits, outputs LLRs, and keeps the tags. With the same seed the noise is that of "gr-harq simulate".

file_format: 1
