id: harq_stop_feedback_controller
label: Stop-Feedback Controller
category: '[HARQ]/Parts'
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
- id: processes
  label: Processes
  dtype: int
  default: '0'
  hide: ${ 'none' if processes else 'part' }
- id: timeout
  label: Retry interval (s)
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
  hide: ${ 'all' if payloads == 'stream' else 'part' }
- id: session
  label: Session
  dtype: int
  default: '-1'
  hide: part

inputs:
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

outputs:
- domain: stream
  label: requests
  dtype: byte
- domain: message
  id: stats
  optional: true
- domain: message
  id: failed
  optional: true

asserts:
- ${ 0 <= processes <= 1024 }
- ${ timeout > 0 }
- ${ max_retries >= 0 }
- ${ 1 <= max_rounds <= 100000 }
- ${ max_queue >= 1 }

templates:
  imports: from gnuradio import harq
  make: |-
    harq.stop_feedback_controller(
        ${scheme}, processes=(${processes}) or None, retry_interval=${timeout}, max_retries=${max_retries},
        max_rounds=${max_rounds}, max_queue=${max_queue}, packets=${ payloads == 'packets' },
        session=${session})

documentation: |-
  The HARQ scheduler: it decides which increment of which message is sent next. Feed its requests to a Punctured CC Encoder.

  Payloads: a byte stream is cut into messages of k bits and held back while all HARQ processes are busy. A PDU of k bits, padded with zeros to whole bytes, is one message. With Packets, PDUs of 1 to 65,535 bytes arrive whole, once and in order; choose it at both ends.
  Processes: the number of parallel HARQ processes. 0 means 16, and more while feedback is fast.
  Retry interval: an increment with no feedback after this long is sent again.
  Max retries: the consecutive feedback time-outs before a message is given up.
  Max rounds: the passes through all the increments before a message is given up.
  Session: the key of the check bits. -1 draws a random one, but uses 0 if the output feeds a HARQ channel block, so that simulations are repeatable.
  Max queued PDUs: further PDUs are dropped, and come out of failed.

  feedback: connect the receiver's feedback port.
  stats: a dictionary of counts, latency and throughput, four times a second.
  failed: each message or packet that was given up or dropped, as a PDU.

  The flowgraph ends once a finite input is acknowledged or given up. No setting can change while the flowgraph runs.

file_format: 1
