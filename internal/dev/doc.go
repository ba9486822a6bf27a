// Package dev groups what only tests and releases use.
package dev
