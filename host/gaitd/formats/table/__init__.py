"""Tables of any quantity: text, workbooks and TDMS."""
