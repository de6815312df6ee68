id: harq_receiver_node
label: HARQ Receiver Node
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
- id: shared_channel
  label: Shared channel
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: sample_rate
  label: Sample rate
  dtype: real
  default: '2e6'
  hide: ${ 'none' if shared_channel or lead_in else 'all' }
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
- id: lead_in
  label: Lead-in (s)
  dtype: real
  default: '0'
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part

inputs:
- domain: stream
  label: forward
  dtype: complex

outputs:
- domain: stream
  label: return
  dtype: complex
- domain: stream
  label: bytes
  dtype: byte
  hide: ${ payloads != 'stream' }
- domain: message
  id: pdus
  optional: true
  hide: ${ payloads == 'stream' }
- domain: message
  id: symbols
  optional: true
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
    harq.radio.receiver_node(
        ${scheme}, stream_output=${ payloads == 'stream' },
        peer_timeout=${timeout}, await_confirmation=${await_confirmation},
        packets=${ payloads == 'packets' }, link=${link}, threads=${threads},
        shared_channel=${shared_channel}, lead_in=${lead_in},
        sample_rate=${sample_rate} if ${shared_channel} or ${lead_in} else None)
  callbacks:
  - set_epsilon((${scheme}).epsilon)

documentation: |-
  The receiving end of a radio link: a Burst Demodulator, a Link Receiver and a Burst Modulator. Connect a radio source on the forward frequency to "forward", and "return" to a HARQ Soapy Radio, or a USRP sink whose length tag is packet_len.

  Payloads: messages leave once and in order. A byte stream simply omits a lost one. Choose Packets if the sender does.
  Link name: separates this link from others on the frequency. Use the same name at all its ends. It gives no security.
  Threads: the number of threads that decode a burst's messages. The results are the same.
  Shared channel: both directions, and perhaps other nodes, use one frequency, and take turns by CSMA/CA. It needs the true sample rate. PDUs from a station carry its number in their metadata.
  Lead-in: silence before each burst, while a real transmitter turns on; the commands use 200e-6. With a lead-in, consecutive frames share one burst.
  Peer time-out: give up a sender that is silent for this long, and listen for the next. 0 waits for ever.
  Await confirmation: report success to the sender only after your code has called confirm(True).

  symbols: part of each forward burst, for a constellation sink.
  stats: a dictionary of state, SNR, throughput and counts, four times a second.
  lost: the first sequence number and the count of each run of lost messages.

  The scheme's epsilon can change while the flowgraph runs. No other setting can.

file_format: 1
