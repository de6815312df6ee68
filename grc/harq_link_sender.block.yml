id: harq_link_sender
label: HARQ Link Sender
category: '[HARQ]/Radio'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: payloads
  label: Payloads
  dtype: enum
  default: stream
  options: [stream, pdus]
  option_labels: [Byte stream, PDUs]
  hide: part
- id: lanes
  label: Bursts in flight
  dtype: int
  default: '4'
  hide: part
- id: retry_interval
  label: Retry interval (s)
  dtype: real
  default: '0.25'
- id: timeout
  label: Time-out (s)
  dtype: real
  default: '30.0'

inputs:
- domain: stream
  label: bytes
  dtype: byte
  hide: ${ payloads != 'stream' }
- domain: message
  id: pdus
  optional: true
  hide: ${ payloads != 'pdus' }
- domain: message
  id: feedback

outputs:
- domain: message
  id: frames
- domain: message
  id: stats
  optional: true
- domain: message
  id: failed
  optional: true

asserts:
- ${ 1 <= lanes <= 16 }
- ${ retry_interval > 0 }
- ${ timeout >= 0 }

templates:
  imports: from gnuradio import harq
  make: |-
    harq.radio.link_sender(
        ${scheme}, lanes=${lanes}, retry_interval=${retry_interval}, timeout=${timeout})

documentation: |-
  Gathers the next increment of many messages into each frame. Most flowgraphs want the Transmitter Node, which contains it.

  Bursts in flight: more hide a longer round trip. They share 1024 processes.
  Retry interval: the silence after which a frame is sent again. Make it longer than a round trip.
  Time-out: give up after this long without progress. 0 waits for ever.

  feedback: from a Burst Demodulator.
  frames: to a Burst Modulator.
  stats: a dictionary of state, SNR, throughput and counts, four times a second.
  failed: the number of each message that may not have been delivered.

file_format: 1
