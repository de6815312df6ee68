id: harq_custom_channel
label: Custom Channel
category: '[HARQ]/Channels'
flags: [python]

parameters:
- id: function
  label: Function
  dtype: raw
  default: 'lambda bits, rng: 4 * (2 * bits - 1 + rng.normal(0, 0.5**0.5, len(bits)))'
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
- ${ seed >= 0 }

templates:
  imports: from gnuradio import harq
  make: harq.custom_channel(${function}, seed=${seed})

documentation: |-
  A channel of your own. The function takes the code bits of all of one message's increments and a NumPy random generator, and returns the LLR log P(1)/P(0) for each bit. Write a longer one in a Python Module block, or give a harq.channels.Custom. The default is AWGN at 3 dB.

  Put it behind a HARQ Transmitter or a Punctured CC Encoder. With the same seed the noise is that of harq.simulate. If the function raises, the block logs the error and ends the flowgraph.

file_format: 1
