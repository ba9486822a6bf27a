package pacs_test

import (
	"context"
	"log"

	"github.com/imask-dicom/imask-dicom/dicomio/pacs"
)

func ExampleClient_Send() {
	client, err := pacs.NewClient("dicom://STORESCP@127.0.0.1:11112", pacs.Options{})
	if err != nil {
		log.Fatal(err)
	}
	results, err := client.Send(context.Background(), []string{"series/0000.dcm", "series/0001.dcm"})
	for _, result := range results {
		if result.Err != nil {
			log.Printf("%s: %v", result.Path, result.Err)
		}
	}
	if pacs.IsTemporary(err) {
		log.Print("worth trying again later")
	}
}
