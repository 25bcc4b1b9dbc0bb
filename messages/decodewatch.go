package messages

import "github.com/go-json-experiment/json"

func decodeWatchInput[T Sample | Pattern](data []byte, into *T, code Code) error {
	return coded(code, json.Unmarshal(data, into, json.RejectUnknownMembers(true)))
}

func decodeWatchOutput(data []byte, into *Detection) error { return json.Unmarshal(data, into) }
