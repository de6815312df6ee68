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
  Symbols of unit mean power in Gaussian noise. SNR is 1/sigma^2, for noise of variance sigma^2 on each axis, which is Es/N0 + 3.01 dB.

  Each increment is rounded up to whole symbols, so beyond BPSK give the scheme increments of several bits, and not every-symbol. Beyond QPSK the LLRs depend on each other, so only a scheme with check bits keeps its epsilon.

  Code bits in, log-likelihood ratios out, tags kept. With the same seed the noise is that of "gr-harq simulate".

file_format: 1
