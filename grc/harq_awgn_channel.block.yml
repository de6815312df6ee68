id: harq_awgn_channel
label: BI-AWGN Channel
category: '[HARQ]/Channels'
flags: [python]

parameters:
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '2.0'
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
  make: harq.awgn_channel(${snr_db}, seed=${seed})
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  BPSK in Gaussian noise. SNR is 1/sigma^2 for symbols of +1 and -1 in real noise, which is Es/N0 + 3.01 dB.

  Code bits in, true log-likelihood ratios out, tags kept. With the same seed the noise is that of "gr-harq simulate".

file_format: 1
