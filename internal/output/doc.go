// Package output groups what follows a reconstruction: the report and preview,
// de-identification and export.
package output
