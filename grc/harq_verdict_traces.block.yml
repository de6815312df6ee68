id: harq_verdict_traces
label: Verdict Traces
category: '[HARQ]'
flags: [python]

parameters:
- id: height
  label: Height
  dtype: real
  default: '15'
- id: spacing
  label: Label spacing
  dtype: int
  default: '100'
  hide: part

inputs:
- domain: stream
  label: tagged
  dtype: float

outputs:
- domain: stream
  label: llr
  dtype: float
- domain: stream
  label: nack
  dtype: float
- domain: stream
  label: ack
  dtype: float

templates:
  imports: from gnuradio import harq
  make: harq.verdict_traces(${height}, ${spacing})

documentation: |-
  Makes a receiver's tagged output readable in a QT GUI Time Sink with three inputs. Each decoding attempt becomes a spike of the given height on the nack or the ack trace, because the tags' texts would overlap. Only an ACK keeps a label, with its blocklength, and no two labels are closer than the spacing, in symbols.

file_format: 1
