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
- id: await_confirmation
  label: Await confirmation
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: replay
  label: Replay
  dtype: enum
  default: None
  options: [None, 'True', 'False']
  option_labels: [Automatic, 'Yes', 'No']
  hide: part
- id: lead_in
  label: Lead-in (s)
  dtype: raw
  default: ''
  options: ['', '0']
  option_labels: [Automatic, 'Off']
  hide: part
# As a string, it needs no variable samp_rate.
- id: sample_rate
  label: Sample rate
  dtype: ${ 'real' if timeout is None or shared_channel or lead_in is not None else 'string' }
  default: samp_rate
  hide: ${ 'none' if timeout is None or shared_channel or lead_in else 'all' }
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
- ${ not (shared_channel and replay == 'True') }
- ${ (peer_timeout if timeout is None else timeout) >= 0 }

templates:
  imports: from gnuradio import harq
  make: |-
    harq.radio.receiver_node(
        ${scheme}, stream_output=${ payloads == 'stream' },
        key=harq.radio.read_key(${key_file}) if ${key_file} else None,
        duty_cycle=${duty_cycle}, duty_window=${duty_window}, dwell=${dwell},
        listen_before_talk=${listen_before_talk}, callsign=${callsign}, peak=${peak},
        peer_timeout=${ timeout or peer_timeout }, await_confirmation=${await_confirmation},
        packets=${ payloads == 'packets' }, link=${link}, threads=${threads}, replay=${replay},
        shared_channel=${shared_channel}, lead_in=${ lead_in or (0 if timeout else 200e-6) },
    % if timeout:
        sample_rate=${sample_rate} if ${shared_channel} or (${ lead_in or 0 }) else None)
    % else:
        sample_rate=${sample_rate})
    % endif
    % if callsign not in ("''", '""'):
    self.${id}._sign_off_with(self)
    % endif
  callbacks:
  - set_epsilon((${scheme}).epsilon)

documentation: |-
  The receiving end of a radio link: a Burst Demodulator, a Link Receiver and a Burst Modulator. Connect a radio source on the forward frequency to "forward", and "return" to a HARQ Soapy Radio, or a USRP sink whose length tag is packet_len.

  Payloads: messages leave once and in order. A byte stream simply omits a lost one. Choose Packets if the sender does.
  Link name: separates this link from others on the frequency. Use the same name at all its ends. It gives no security.
  Key file: holds 32 bytes that all ends share. Data is then encrypted and authenticated. Without it, anyone in range can read and forge it.
  Band: the share of any window that the node may transmit, its longest transmission, the received level above which it keeps silent, a call sign to send in Morse every ten minutes and at the end, and its largest sample. Give all ends the same.
  Threads: the number of threads that decode a burst's messages. The results are the same.
  Shared channel: both directions, and perhaps other nodes, use one frequency, and take turns by CSMA/CA. It needs the true sample rate. PDUs from a station carry its number in their metadata.
  Lead-in: silence before each burst, while a real transmitter turns on. Automatic is 200e-6, as in the commands, but 0 in a block saved by release 0.3 or earlier. With a lead-in, consecutive frames share one burst.
  Sample rate: twice the symbol rate. It must be the rate at which the samples really arrive.
  Peer time-out: give up a sender that is silent for this long, and listen for the next. 0 waits for ever.
  Await confirmation: report success to the sender only after your code has called confirm(True).
  Replay: decode a recording, whose sender followed another receiver's feedback. Automatic does so if the samples come from a File Source or a Vector Source. A live receiver must not, or it would take a neighbour's session for its own.

  symbols: part of each forward burst, for a constellation sink.
  stats: a dictionary of state, SNR, throughput and counts, four times a second.
  lost: the first sequence number and the count of each run of lost messages.

  The scheme's epsilon can change while the flowgraph runs. No other setting can.

file_format: 1
