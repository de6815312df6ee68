id: harq_receiver
label: HARQ Receiver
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
  default: pdus
  options: [pdus, packets]
  option_labels: [PDUs of k bits, Packets]
- id: soft_output
  label: Tagged output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: tolerance
  label: Tolerance
  dtype: real
  default: '0'
  hide: part
- id: max_passes
  label: Max passes
  dtype: int
  default: '0'
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: algorithm
  label: Algorithm
  dtype: enum
  default: bounded
  options: [bounded, tb-rova, tb-sea]
  option_labels: [Bounded search, Exhaustive TB-ROVA, Exhaustive TB-SEA]
  hide: part

inputs:
- domain: stream
  label: llr
  dtype: float

outputs:
- domain: stream
  label: tagged
  dtype: float
  hide: ${ not soft_output }
- domain: message
  id: pdus
  optional: true
- domain: message
  id: lost
  optional: true
- domain: message
  id: feedback

asserts:
- ${ tolerance == 0 or 1e-6 <= tolerance <= 1e6 }
- ${ max_passes >= 0 }
- ${ 1 <= threads <= 256 }

templates:
  imports: from gnuradio import harq
  make: |-
    harq.receiver(
        ${scheme}, soft_output=${soft_output},
        tolerance=${tolerance}, max_passes=${max_passes}, threads=${threads},
        algorithm='${algorithm}', packets=${ payloads == 'packets' })
  callbacks:
  - set_epsilon((${scheme}).epsilon)

documentation: |-
  Takes LLRs, and outputs decoded messages and feedback. It decodes after each increment, and sends ACK once the scheme's stopping rule accepts a codeword.

  LLRs are log P(1)/P(0), so positive means 1, and without check bits epsilon holds only if they are correctly scaled. NaN and infinity are treated as erasures.

  Payloads: choose Packets if the sender does.
  Tolerance: the decoder tightens two bounds on the error probability. With 0 it stops once they decide ACK or NACK, and with 0.01 once they are within 1 %.
  Max passes: an attempt that needs more passes over the trellis is NACKed, which is always safe. 0 is no limit.
  Threads: HARQ processes decoded in parallel. It helps from about 1024 trellis states up.
  Algorithm: all make the same decisions; the exhaustive ones are for comparison.

  feedback: connect to the transmitter's feedback port.
  pdus: the accepted messages or packets, once each and in order.
  lost: the sequence numbers that the sender gave up.
  tagged: the LLRs, with an ack or nack tag on the last of each attempt. Its value is (process, sequence, blocklength, lower and upper bound on the error probability).

  The scheme's epsilon can change while the flowgraph runs. No other setting can.

file_format: 1
