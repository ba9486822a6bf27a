// Package base groups what every floor may use: errors, text, secrets and the version.
package base
