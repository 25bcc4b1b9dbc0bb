// Package schema holds the JSON Schemas of the messages.
package schema

import "embed"

// Files has a schema for each message, such as compare.json. They refer to one another by those names.
//
//go:embed *.json
var Files embed.FS
