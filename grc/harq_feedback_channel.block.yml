id: harq_feedback_channel
label: Feedback Channel
category: '[HARQ]/Channels'
flags: [python]

parameters:
- id: delay
  label: Delay (s)
  dtype: real
  default: '0.0'
- id: loss
  label: Loss probability
  dtype: real
  default: '0.0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: message
  id: in

outputs:
- domain: message
  id: out

asserts:
- ${ delay >= 0 }
- ${ 0 <= loss <= 1 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import harq
  make: harq.feedback_channel(${delay}, ${loss}, seed=${seed})
  callbacks:
  - set_delay(${delay})
  - set_loss(${loss})

documentation: |-
  A return path that delays every message and loses some. Each loss costs the transmitter a time-out, so set that a little above the delay.

file_format: 1
