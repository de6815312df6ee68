id: harq_transmitter_node
label: HARQ Transmitter Node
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
- id: station
  label: Station
  dtype: raw
  default: None
  hide: part
- id: lanes
  label: Bursts in flight
  dtype: int
  default: '4'
  hide: part
# GRC gives a parameter that a saved block lacks its present default. Only blocks saved by releases
# up to 0.3 have this one, so it tells them from new blocks, and they keep the defaults of that time.
- id: timeout
  label: Peer time-out (s)
  dtype: raw
  default: ''
  hide: ${ 'all' if timeout is None else 'none' }
- id: peer_timeout
  label: Peer time-out (s)
  dtype: real
  default: '30.0'
  hide: ${ 'none' if timeout is None else 'all' }
- id: max_queue
  label: Max queued PDUs
  dtype: int
  default: '8192'
  hide: ${ 'all' if payloads == 'stream' else 'part' }
- id: max_queue_delay
  label: Max queue delay (s)
  dtype: real
  default: '0'
  hide: ${ 'all' if payloads == 'stream' else 'part' }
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

outputs:
- domain: stream
  label: forward
  dtype: complex
- domain: message
  id: symbols
  optional: true
- domain: message
  id: stats
  optional: true
- domain: message
  id: failed
  optional: true

asserts:
- ${ sample_rate > 0 }
- ${ 1 <= lanes <= 16 }
- ${ (peer_timeout if timeout is None else timeout) >= 0 }
- ${ max_queue >= 1 }
- ${ max_queue_delay >= 0 }

templates:
  imports: from gnuradio import harq
  make: |-
    harq.radio.transmitter_node(
        ${scheme}, sample_rate=${sample_rate}, stream_input=${ payloads == 'stream' },
        key=harq.radio.read_key(${key_file}) if ${key_file} else None,
        duty_cycle=${duty_cycle}, duty_window=${duty_window}, dwell=${dwell},
        listen_before_talk=${listen_before_talk}, callsign=${callsign}, peak=${peak},
        lanes=${lanes}, peer_timeout=${ timeout or peer_timeout },
        max_queue=${max_queue}, packets=${ payloads == 'packets' },
        max_queue_delay=${max_queue_delay}, reconnect=${reconnect},
        air_format=${air_format}, constellation=${constellation},
        link=${link}, shared_channel=${shared_channel}, station=${station},
        lead_in=${ lead_in or (0 if timeout else 200e-6) })
    % if callsign not in ("''", '""'):
    self.${id}._sign_off_with(self)
    % endif

documentation: |-
  The sending end of a radio link: a Burst Demodulator, a Link Sender and a Burst Modulator. Connect a radio source on the return frequency to "return", and "forward" to a HARQ Soapy Radio, or a USRP sink whose length tag is packet_len.

  Payloads: a byte stream is cut into messages of k bits and held back while the link is full. A PDU of k bits is one message. With Packets, PDUs of 1 to 65,535 bytes arrive whole, once and in order; choose it at both ends.
  Sample rate: twice the symbol rate. It must be the rate at which the samples are really sent.
  Link name: separates this link from others on the frequency. Use the same name at all its ends. It gives no security.
  Key file: holds 32 bytes that all ends share. Data is then encrypted and authenticated. Without it, anyone in range can read and forge it.
  Band: the share of any window that the node may transmit, its longest transmission, the received level above which it keeps silent, a call sign to send in Morse every ten minutes and at the end, and its largest sample. Give all ends the same.
  Shared channel: both directions, and perhaps other nodes, use one frequency, and take turns by CSMA/CA.
  Lead-in: silence before each burst, while a real transmitter turns on. Automatic is 200e-6, as in the commands, but 0 in a block saved by release 0.3 or earlier. With a lead-in, consecutive frames share one burst.
  Station: this sender's number, from 0 to 65534, if several send to one receiver. A station reconnects after a time-out.
  Bursts in flight: the number of HARQ process groups. Air format 3 sizes its window from the measured round trip instead, if you leave this at 4 or the channel is shared.
  Peer time-out: give up after this long without progress. 0 waits for ever.
  Max queued PDUs: further PDUs are dropped, and come out of failed.
  Max queue delay: a PDU that has been queued for this long comes out of failed. 0 is no limit.
  Reconnect: after a peer time-out, fail what is in flight and call again. Queued PDUs fail too, unless they have a max queue delay.
  Air format: "By the scheme" selects 3 with check bits, a link name or a shared channel, and otherwise 1. The receiver follows.
  Constellation: a fixed one turns link adaptation off, and sends one increment per decoding attempt.

  symbols: part of each feedback burst, for a constellation sink.
  stats: a dictionary of state, SNR, throughput and counts, four times a second.
  failed: each packet that may not have been delivered. For a message, a dictionary with its sequence and its pdu.

  No setting can change while the flowgraph runs.

file_format: 1
