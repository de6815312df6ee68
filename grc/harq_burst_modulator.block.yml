id: harq_burst_modulator
label: HARQ Burst Modulator
category: '[HARQ]/Radio'
flags: [python]

parameters:
- id: length_tag
  label: Length tag
  dtype: string
  default: packet_len

inputs:
- domain: message
  id: frames

outputs:
- domain: stream
  label: out
  dtype: complex

asserts:
- ${ len(length_tag) > 0 }

templates:
  imports: from gnuradio import harq
  make: |-
    harq.radio.burst_modulator(${length_tag})

documentation: |-
  Sends each frame as one whole root-raised-cosine BPSK burst, at two samples per symbol and a peak below 0.8. There is no output between bursts.

  Length tag: on each burst's first sample. Give the radio sink the same name ("TSB tag name" for a USRP).

file_format: 1
