id: harq_link_receiver
label: HARQ Link Receiver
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
  options: [stream, pdus, packets]
  option_labels: [Byte stream, PDUs of k bits, Packets]
- id: link
  label: Link name
  dtype: string
  default: ''
  hide: part
- id: timeout
  label: Peer time-out (s)
  dtype: real
  default: '30.0'
- id: await_confirmation
  label: Await confirmation
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part

inputs:
- domain: message
  id: frames

outputs:
- domain: stream
  label: bytes
  dtype: byte
  hide: ${ payloads != 'stream' }
- domain: message
  id: pdus
  optional: true
  hide: ${ payloads == 'stream' }
- domain: message
  id: feedback
- domain: message
  id: stats
  optional: true
- domain: message
  id: lost
  optional: true

asserts:
- ${ 1 <= threads <= 256 }
- ${ timeout >= 0 }

templates:
  imports: from gnuradio import harq
  make: |-
    harq.radio.link_receiver(
        ${scheme}, peer_timeout=${timeout}, await_confirmation=${await_confirmation},
        packets=${ payloads == 'packets' }, link=${link}, threads=${threads})
  callbacks:
  - set_epsilon((${scheme}).epsilon)

documentation: |-
  The receiving link layer. It decodes the increments in each frame, answers with an ACK bitmap, and delivers messages once and in order. Most flowgraphs want the Receiver Node, which contains it.

  Payloads: choose Packets if the sender does.
  Link name: separates this link from others on the frequency. Use the same name at all its ends. It gives no security.
  Threads: the number of threads that decode a burst's messages. The results are the same.
  Peer time-out: give up a sender that is silent for this long, and listen for the next. 0 waits for ever.
  Await confirmation: report success to the sender only after your code has called confirm(True).

  frames: from a Burst Demodulator.
  feedback: to a Burst Modulator.
  stats: a dictionary of state, SNR, throughput and counts, four times a second.
  lost: the first sequence number and the count of each run of lost messages.

  The scheme's epsilon can change while the flowgraph runs. No other setting can.

file_format: 1
