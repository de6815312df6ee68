id: harq_bsc_channel
label: BSC Channel
category: '[HARQ]/Channels'
flags: [python]

parameters:
- id: crossover
  label: Crossover
  dtype: real
  default: '0.05'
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
- ${ 0 <= crossover <= 0.5 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import harq
  make: harq.bsc_channel(${crossover}, seed=${seed})
  callbacks:
  - set_crossover(${crossover})

documentation: |-
  A binary symmetric channel: it flips each bit with the crossover probability.

  It takes code bits, outputs LLRs, and keeps the tags. With the same seed the noise is that of "gr-harq simulate".

file_format: 1
