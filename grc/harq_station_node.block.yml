id: harq_station_node
label: HARQ Station Node
category: '[HARQ]/Radio'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: scheme}
- {id: sample_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: station, label: Station, dtype: int, default: '1'}
- {id: link, label: Link name, dtype: string, default: ''}
- {id: peer_timeout, label: Peer time-out (s), dtype: real, default: '30', hide: part}
- {id: max_queue, label: Max queued PDUs, dtype: int, default: '8192', hide: part}
- {id: max_queue_delay, label: Max queue delay (s), dtype: real, default: '0', hide: part}
- {id: lead_in, label: Lead-in (s), dtype: real, default: 200e-6, hide: part}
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
- ${ 0 <= station <= 65534 }
- ${ sample_rate > 0 }
- ${ peer_timeout >= 0 }
- ${ max_queue >= 1 }
- ${ max_queue_delay >= 0 }

templates:
  imports: from gnuradio import harq
  make: |-
    harq.radio.station_node(
        ${scheme}, sample_rate=${sample_rate}, station=${station}, link=${link},
        key=harq.radio.read_key(${key_file}) if ${key_file} else None,
        duty_cycle=${duty_cycle}, duty_window=${duty_window}, dwell=${dwell},
        listen_before_talk=${listen_before_talk}, callsign=${callsign}, peak=${peak},
        peer_timeout=${peer_timeout}, max_queue=${max_queue}, max_queue_delay=${max_queue_delay},
        lead_in=${lead_in})
    % if callsign not in ("''", '""'):
    self.${id}._sign_off_with(self)
    % endif
  callbacks:
  - set_epsilon((${scheme}).epsilon)

documentation: |-
  One station of a Gateway Node, on the same frequency. It sends packets to the gateway and receives those for its number, and is otherwise silent. Connect a radio source to "rx", and "tx" to a HARQ Soapy Radio, or a USRP sink whose length tag is packet_len.

  Station: its number, from 0 to 65534. A second station with a number in use is refused, and ends in the state link_taken.
  Link name: separates this network from others on the frequency. Use the same name at all its nodes.
  Key file: holds 32 bytes that all ends share. Data is then encrypted and authenticated. Without it, anyone in range can read and forge it.
  Band: the share of any window that the node may transmit, its longest transmission, the received level above which it keeps silent, a call sign to send in Morse every ten minutes and at the end, and its largest sample. Give all ends the same.
  Peer time-out: packets come out of failed after this long without progress. 0 waits for ever.

  The other parameters and the ports are those of the Transceiver Node.

file_format: 1
