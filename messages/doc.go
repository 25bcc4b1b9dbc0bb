// Package messages defines what travels between sdtw's services and their
// clients: the subjects, the JSON bodies and their validation. The folder
// schema holds a JSON Schema for each body.
//
// Inputs ([Series] and [Compare]) are decoded strictly, so that a misspelt
// field cannot change a result. Outputs ([Features], [Result] and [Rejected])
// are decoded leniently, so that fields can be added to them, and carry a
// [Format] that changes only when an older reader would misread them.
//
// A body too large for one NATS message is put in the Object Store whole. The
// message then keeps only its identifying fields and names that object in its
// field Object; decoding the object over the message completes it.
//
// Every type here can be encoded with encoding/json.
package messages
