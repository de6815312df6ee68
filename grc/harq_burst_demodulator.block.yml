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
  Detects, synchronises, equalises and demaps the bursts of a Burst Modulator. It accepts any gain, and a carrier offset of up to 20 % of the symbol rate. It takes two samples per symbol. Put no AGC before it.

  frames: each header, with the LLRs of its data or a verified ACK bitmap.
  symbols: 512 symbols of each burst, for a constellation sink.

file_format: 1
