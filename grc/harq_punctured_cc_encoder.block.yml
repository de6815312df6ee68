id: harq_punctured_cc_encoder
label: Punctured CC Encoder
category: '[HARQ]/Parts'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme

inputs:
- domain: stream
  label: requests
  dtype: byte

outputs:
- domain: stream
  label: bits
  dtype: byte

asserts:
- ${ hasattr(scheme, 'increments') }

templates:
  imports: from gnuradio import harq
  make: harq.punctured_cc_encoder(${scheme})

documentation: |-
  A rate-compatible punctured convolutional encoder. It turns each request of a Stop-Feedback Controller into an increment, with one code bit per byte.

  Each increment starts with a packet_len tag and a harq_increment tag. The latter must reach the decoder on the increment's first LLR.

file_format: 1
