package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand"
	"os"
	"slices"
	"time"

	"github.com/klauspost/reedsolomon"
)

// stretch gives the seconds of one call, as the benchmark's own clock would.
func stretch(call func() error) float64 {
	start, calls := time.Now(), 0
	for calls < 2 || time.Since(start) < 3*time.Millisecond {
		batch := 1 + calls/4
		for range batch {
			check(call())
		}
		calls += batch
	}
	return time.Since(start).Seconds() / float64(calls)
}

// race says what to time. A call rebuilds so many losses, spread over the data shards, or with none
// it encodes. With newLosses, it rebuilds the data among m shards that are drawn at random.
type race struct {
	k, m, length, losses int
	newLosses, leopard   bool
}

// patterns gives the losses that the calls take in turn. Each has a data shard.
func (r race) patterns(noise *rand.Rand) [][]int {
	if !r.newLosses {
		lost := make([]int, r.losses)
		for loss := range lost {
			lost[loss] = loss * r.k / r.losses
		}
		return [][]int{lost}
	}
	var all [][]int
	for len(all) < 4096 {
		if lost := noise.Perm(r.k + r.m)[:r.m]; slices.Min(lost) < r.k {
			all = append(all, lost)
		}
	}
	return all
}

// takeTurns prints the seconds of one call for each line that it reads.
func takeTurns(r race) {
	options := []reedsolomon.Option{reedsolomon.WithMaxGoroutines(1)}
	if r.newLosses {
		options = append(options, reedsolomon.WithInversionCache(false))
	}
	if r.leopard {
		options = append(options, reedsolomon.WithLeopardGF(true))
		r.length = (r.length + 63) / 64 * 64
	}
	encoder, err := reedsolomon.New(r.k, r.m, options...)
	if errors.Is(err, reedsolomon.ErrInvShardCombo) {
		// Leopard does not take every shape, and then never finishes a call.
		for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
			fmt.Println(math.Inf(1))
		}
		return
	}
	check(err)
	shards, noise := reedsolomon.AllocAligned(r.k+r.m, r.length), rand.New(rand.NewSource(1))
	for _, shard := range shards {
		noise.Read(shard)
	}
	check(encoder.Encode(shards))
	data, patterns, calls := bytes.Join(shards[:r.k], nil), r.patterns(noise), 0
	call := func() error {
		lost := patterns[calls%len(patterns)]
		if len(lost) == 0 {
			return encoder.Encode(shards)
		}
		calls++
		for _, index := range lost {
			shards[index] = shards[index][:0]
		}
		err := encoder.ReconstructData(shards)
		for _, index := range lost {
			shards[index] = shards[index][:r.length]
		}
		return err
	}
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		if lost := patterns[calls%len(patterns)]; len(lost) > 0 {
			clear(shards[slices.Min(lost)])
		}
		stretch(call)
		seconds := stretch(call)
		for index, shard := range shards[:r.k] {
			if !bytes.Equal(shard, data[index*r.length:][:r.length]) {
				check(errors.New("the data was rebuilt wrongly"))
			}
		}
		fmt.Println(seconds)
	}
}
