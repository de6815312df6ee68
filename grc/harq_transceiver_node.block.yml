id: harq_transceiver_node
label: HARQ Transceiver Node
category: '[HARQ]/Radio'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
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
- id: lanes
  label: Bursts in flight
  dtype: int
  default: '4'
  hide: part
- id: peer_timeout
  label: Peer time-out (s)
  dtype: real
  default: '0'
  hide: part
# GRC gives a parameter that a saved block lacks its present default. Only blocks saved by releases
# up to 0.3 have this one, so it tells them from new blocks, and they keep the defaults of that time.
- id: max_queue
  label: Max queued PDUs
  dtype: raw
  default: ''
  hide: ${ 'all' if max_queue is None else 'part' }
- id: max_queued
  label: Max queued PDUs
  dtype: int
  default: '8192'
  hide: ${ 'part' if max_queue is None else 'all' }
- id: max_queue_delay
  label: Max queue delay (s)
  dtype: real
  default: '0'
  hide: part
- id: reconnect
  label: Reconnect
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: air_format
  label: Air format
  dtype: enum
  default: None
  options: [None, '1', '2', '3']
  option_labels: [By the scheme, 1 (BPSK), 2 (adaptive), 3 (adaptive and shared)]
  hide: part
- id: constellation
  label: Constellation
  dtype: enum
  default: None
  options: [None, '"bpsk"', '"qpsk"', '"16qam"', '"64qam"', '"256qam"']
  option_labels: [Adapt, BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
  hide: part
- id: lead_in
  label: Lead-in (s)
  dtype: raw
  default: ''
  options: ['', '0']
  option_labels: [Automatic, 'Off']
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: key_file
  label: Key file
  dtype: file_open
  default: ''
  hide: part
- {id: duty_cycle, label: Duty cycle, category: Band, dtype: real, default: '1', hide: part}
- {id: duty_window, label: Duty window (s), category: Band, dtype: real, default: '3600', hide: part}
- {id: dwell, label: Dwell (s), category: Band, dtype: raw, default: None, hide: part}
- {id: listen_before_talk, label: Listen before talk (dBFS), category: Band, dtype: raw, default: None, hide: part}
- {id: callsign, label: Call sign, category: Band, dtype: string, default: '', hide: part}
- {id: peak, label: Peak amplitude, category: Band, dtype: real, default: '0.99', hide: part}

inputs:
- domain: stream
  label: rx
  dtype: complex
- domain: message
  id: pdus
  optional: true

outputs:
- domain: stream
  label: tx
  dtype: complex
- domain: message
  id: pdus
  optional: true
- domain: message
  id: symbols
  optional: true
- domain: message
  id: stats
  optional: true
- domain: message
  id: failed
  optional: true
- domain: message
  id: lost
  optional: true

asserts:
- ${ 1 <= threads <= 256 }
- ${ sample_rate > 0 }
- ${ 1 <= lanes <= 16 }
- ${ peer_timeout >= 0 }
- ${ (max_queued if max_queue is None else max_queue) >= 1 }
- ${ max_queue_delay >= 0 }

templates:
  imports: from gnuradio import harq
  make: |-
    harq.radio.transceiver_node(
        ${scheme}, sample_rate=${sample_rate},
        key=harq.radio.read_key(${key_file}) if ${key_file} else None,
        duty_cycle=${duty_cycle}, duty_window=${duty_window}, dwell=${dwell},
        listen_before_talk=${listen_before_talk}, callsign=${callsign}, peak=${peak},
        lanes=${lanes}, peer_timeout=${peer_timeout}, max_queue=${ max_queue or max_queued },
        max_queue_delay=${max_queue_delay}, reconnect=${reconnect},
        air_format=${air_format}, constellation=${constellation},
        link=${link}, threads=${threads}, shared_channel=${shared_channel},
        lead_in=${ lead_in or (0 if max_queue else 200e-6) })
    % if callsign not in ("''", '""'):
    self.${id}._sign_off_with(self)
    % endif
  callbacks:
  - set_epsilon((${scheme}).epsilon)

documentation: |-
  Carries packets of 1 to 65,535 bytes to and from another Transceiver Node: whole, once and in order. Connect a radio source on the other node's frequency to "rx", and "tx" to a HARQ Soapy Radio, or a USRP sink whose length tag is packet_len.

  Sample rate: twice the symbol rate. It must be the rate at which the samples are really sent.
  Link name: separates this link from others on the frequency. Use the same name at all its ends. It gives no security.
  Key file: holds 32 bytes that all ends share. Data is then encrypted and authenticated. Without it, anyone in range can read and forge it.
  Band: the share of any window that the node may transmit, its longest transmission, the received level above which it keeps silent, a call sign to send in Morse every ten minutes and at the end, and its largest sample. Give all ends the same.
  Threads: the number of threads that decode a burst's messages. The results are the same.
  Shared channel: both directions, and perhaps other nodes, use one frequency, and take turns by CSMA/CA.
  Lead-in: silence before each burst, while a real transmitter turns on. Automatic is 200e-6, as in the commands, but 0 in a block saved by release 0.3 or earlier. With a lead-in, consecutive frames share one burst.
  Bursts in flight: the number of HARQ process groups. Air format 3 sizes its window from the measured round trip instead, if you leave this at 4 or the channel is shared.
  Peer time-out: stop sending after this long without progress. 0 waits for ever.
  Max queued PDUs: further PDUs are dropped, and come out of failed.
  Max queue delay: a PDU that has been queued for this long comes out of failed. 0 is no limit.
  Reconnect: after a peer time-out, fail what is in flight and call again. Queued PDUs fail too, unless they have a max queue delay.
  Air format: "By the scheme" selects 3 with check bits, a link name or a shared channel, and otherwise 1. The receiver follows.
  Constellation: a fixed one turns link adaptation off, and sends one increment per decoding attempt.

  symbols: part of each burst heard, for a constellation sink.
  stats: a dictionary about the sending direction, four times a second.
  failed: each packet that may not have been delivered.
  lost: the first sequence number and the count of each run of messages that did not arrive here.

  The scheme's epsilon can change while the flowgraph runs. No other setting can.

file_format: 1
