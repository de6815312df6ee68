id: harq_transmitter
label: HARQ Transmitter
category: '[HARQ]'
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
- id: processes
  label: Processes
  dtype: int
  default: '16'
- id: timeout
  label: Time-out (s)
  dtype: real
  default: '1.0'
  hide: part
- id: max_retries
  label: Max retries
  dtype: int
  default: '8'
  hide: part
- id: max_rounds
  label: Max rounds
  dtype: int
  default: '100'
  hide: part
- id: max_queue
  label: Max queued PDUs
  dtype: int
  default: '8192'
  hide: ${ 'part' if payloads == 'pdus' else 'all' }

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
- domain: stream
  label: bits
  dtype: byte
- domain: message
  id: stats
  optional: true
- domain: message
  id: failed
  optional: true

asserts:
- ${ 1 <= processes <= 1024 }
- ${ timeout > 0 }
- ${ max_retries >= 0 }
- ${ 1 <= max_rounds <= 100000 }
- ${ max_queue >= 1 }

templates:
  imports: from gnuradio import harq
  make: |-
    harq.transmitter(
        ${scheme}, stream_input=${ payloads == 'stream' },
        processes=${processes}, timeout=${timeout}, max_retries=${max_retries},
        max_rounds=${max_rounds}, max_queue=${max_queue})

documentation: |-
  Payloads in, code bits out (one a byte), a few at a time until the receiver says ACK. It is a Stop-Feedback Controller and a Punctured CC Encoder.

  Payloads: a byte stream is cut into messages of k bits and held back while all processes are busy. A PDU is one message of k bits, padded with zeros to whole bytes.
  Processes: messages in flight at once.
  Time-out: an increment with no feedback after this long is sent again.
  Max retries: time-outs in a row before a message is given up.
  Max rounds: times through all the increments before a message is given up.
  Max queued PDUs: further PDUs are dropped, counted and logged.

  feedback: connect the receiver's feedback port.
  stats: a dictionary of counts, latency and throughput, four times a second.
  failed: each message that was given up, as a PDU.

  The flowgraph ends once a finite input is acknowledged or given up.

file_format: 1
