id: harq_burst_demodulator
label: HARQ Burst Demodulator
category: '[HARQ]/Radio'
flags: [python]

inputs:
- domain: stream
  label: in
  dtype: complex

outputs:
- domain: message
  id: frames
- domain: message
  id: symbols
  optional: true

templates:
  imports: from gnuradio import harq
  make: |-
    harq.radio.burst_demodulator()

documentation: |-
  Finds a Burst Modulator's bursts at any gain, within 2.5 % of the symbol rate of the carrier. It takes two samples per symbol. Put no AGC before it.

  frames: each header, with calibrated log-likelihood ratios or a checked feedback bitmap.
  symbols: 512 symbols of each burst, for a constellation sink.

file_format: 1
