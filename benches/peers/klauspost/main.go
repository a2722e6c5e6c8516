// Command klauspost reads k equal data shards, and writes the m parity shards of
// klauspost/reedsolomon. With -time, it takes turns in the benchmark instead.
package main

import (
	"bytes"
	"flag"
	"io"
	"log"
	"os"

	"github.com/klauspost/reedsolomon"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	k := flag.Int("k", 0, "data shards")
	m := flag.Int("m", 0, "parity shards")
	cauchy := flag.Bool("cauchy", false, "use WithCauchyMatrix")
	length := flag.Int("time", 0, "the length of the shards to time it on")
	losses := flag.Int("losses", 0, "time the rebuilding of so many data shards")
	newLosses := flag.Bool("new-losses", false, "time the rebuilding of another loss in each call")
	leopard := flag.Bool("leopard", false, "time WithLeopardGF")
	flag.Parse()
	if *length > 0 {
		takeTurns(race{*k, *m, *length, *losses, *newLosses, *leopard})
		return
	}

	var options []reedsolomon.Option
	if *cauchy {
		options = append(options, reedsolomon.WithCauchyMatrix())
	}
	encoder, err := reedsolomon.New(*k, *m, options...)
	check(err)
	data, err := io.ReadAll(os.Stdin)
	check(err)
	shards, err := encoder.Split(data)
	check(err)
	check(encoder.Encode(shards))
	_, err = os.Stdout.Write(bytes.Join(shards[*k:], nil))
	check(err)
}
