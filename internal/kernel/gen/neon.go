package main

import (
	"bytes"
	"fmt"
)

// neon is arm64 with vectors of 16 bytes. avo does not cover arm64, and Go's assembler has
// no names for its vector arithmetic, so those instructions are encoded here.
type neon struct {
	precision
	text bytes.Buffer
}

// Registers beyond those that kernels name.
const (
	neonOperand vec  = 16
	neonScratch word = 13
)

func newNEON() *neon {
	m := &neon{precision: precision{vectorBytes: 16}}
	fmt.Fprintf(&m.text, "%s\n//go:build !purego\n\n#include \"go_asm.h\"\n#include \"textflag.h\"\n", header)
	return m
}

func (v vec) String() string  { return fmt.Sprint("V", int(v)) }
func (w word) String() string { return fmt.Sprint("R", int(w)) }

func (a mem) String() string {
	if a.field == "" {
		return fmt.Sprintf("%d(%v)", a.bytes, a.base)
	}
	return fmt.Sprintf("%s%+d(%v)", a.field, a.bytes, a.base)
}

// float names a vector register as loads and stores know it.
func float(v vec) string { return fmt.Sprint("F", int(v)) }

func (m *neon) line(text string) { m.text.WriteString("\t" + text + "\n") }

// shape is how instructions name a vector's lanes, and scalar one value.
func (m *neon) shape() string  { return pick(&m.precision, "D2", "S4") }
func (m *neon) scalar() string { return m.shape()[:1] }

// sized clears the bit of an opcode that stands for doubles, if need be.
func (m *neon) sized(opcode uint32) uint32 { return pick(&m.precision, opcode, opcode&^(1<<22)) }

func (m *neon) assembly() ([]byte, error) { return m.text.Bytes(), nil }

func (m *neon) begin(name string) {
	fmt.Fprintf(&m.text, "\nTEXT ·%s(SB), NOSPLIT, $0-8\n", name)
	m.line(fmt.Sprint("MOVD f+0(FP), ", frame))
}

func (m *neon) ret()                        { m.line("RET") }
func (m *neon) loadWord(dst word, src mem)  { m.line(fmt.Sprintf("MOVD %v, %v", src, dst)) }
func (m *neon) storeWord(dst mem, src word) { m.line(fmt.Sprintf("MOVD %v, %v", src, dst)) }
func (m *neon) moveWord(dst, src word)      { m.line(fmt.Sprintf("MOVD %v, %v", src, dst)) }
func (m *neon) addBytes(dst word, n int)    { m.line(fmt.Sprintf("ADD $%d, %v", n, dst)) }
func (m *neon) label(name string)           { fmt.Fprintf(&m.text, "\n%s:\n", name) }

func (m *neon) addWord(dst word, src mem) {
	m.loadWord(neonScratch, src)
	m.line(fmt.Sprintf("ADD %v, %v", neonScratch, dst))
}

func (m *neon) branch(condition string, a word, b mem, label string) {
	m.loadWord(neonScratch, b)
	m.line(fmt.Sprintf("CMP %v, %v", neonScratch, a))
	m.line(condition + " " + label)
}

func (m *neon) jumpIfLess(a word, b mem, label string)    { m.branch("BLT", a, b, label) }
func (m *neon) jumpIfNotLess(a word, b mem, label string) { m.branch("BGE", a, b, label) }
func (m *neon) jump(label string)                         { m.line("B " + label) }
func (m *neon) jumpIfZero(a word, label string)           { m.line(fmt.Sprintf("CBZ %v, %s", a, label)) }

func (m *neon) countDown(a word, label string) {
	m.line(fmt.Sprintf("SUBS $1, %v", a))
	m.line("BNE " + label)
}

func (m *neon) jumpIfAnyAtMost(a, b vec, label string) {
	for range m.lanes() / 2 {
		m.encode("FMINP", 0x6EE0F400, a, a, a)
	}
	m.line(fmt.Sprintf("FCMP%s %s, %s", m.scalar(), float(b), float(a)))
	m.line("BLS " + label)
}

func (m *neon) prefetch(at word)       { m.line(fmt.Sprintf("PRFM (%v), PLDL2KEEP", at)) }
func (m *neon) load(dst vec, src mem)  { m.line(fmt.Sprintf("FMOVQ %v, %s", src, float(dst))) }
func (m *neon) store(dst mem, src vec) { m.line(fmt.Sprintf("FMOVQ %s, %v", float(src), dst)) }
func (m *neon) move(dst, src vec)      { m.line(fmt.Sprintf("VMOV %v.B16, %v.B16", src, dst)) }
func (m *neon) zero(dst vec)           { m.line(fmt.Sprintf("VEOR %[1]v.B16, %[1]v.B16, %[1]v.B16", dst)) }

func (m *neon) storeFirstLane(dst mem, src vec) {
	m.line(fmt.Sprintf("FMOVD %s, %v", float(src), dst))
}

func (m *neon) broadcast(dst vec, src mem) {
	m.line(fmt.Sprintf("FMOV%s %v, %s", m.scalar(), src, float(dst)))
	m.line(fmt.Sprintf("VDUP %[1]v.%s[0], %[1]v.%[3]s", dst, m.scalar(), m.shape()))
}

func (m *neon) interleave(low, high, a, b vec) {
	for i, dst := range []vec{low, high} {
		m.line(fmt.Sprintf("VZIP%d %v.%[5]s, %[3]v.%[5]s, %[4]v.%[5]s", i+1, b, a, dst, m.shape()))
	}
}

func (m *neon) splitBlocks(_, _, _, _ vec) { panic("a NEON vector is one block") }

func (m *neon) unpack(low, high vec) {
	m.line(fmt.Sprintf("VUSHR $16, %v.S4, %v.S4", low, high))
	m.line(fmt.Sprintf("VSHL $16, %[1]v.S4, %[1]v.S4", low))
	m.line(fmt.Sprintf("VUSHR $16, %[1]v.S4, %[1]v.S4", low))
	m.encodeUnary("UCVTF", 0x6E61D800, low)
	m.encodeUnary("UCVTF", 0x6E61D800, high)
}

func (m *neon) shiftIn(dst, src vec, last mem, tmp vec) {
	m.line(fmt.Sprintf("FMOVD %v, %s", last, float(tmp)))
	m.line(fmt.Sprintf("VEXT $8, %v.B16, %v.B16, %v.B16", tmp, src, dst))
}

// encode writes an instruction on three vectors.
func (m *neon) encode(name string, opcode uint32, dst, a vec, b operand) {
	second, inRegister := b.(vec)
	if !inRegister {
		second = neonOperand
		m.load(second, b.(mem))
	}
	opcode = m.sized(opcode) | uint32(second)<<16 | uint32(a)<<5 | uint32(dst)
	m.line(fmt.Sprintf("WORD $0x%08x // %s %v.%[6]s, %[4]v.%[6]s, %[5]v.%[6]s", opcode, name, second, a, dst, m.shape()))
}

func (m *neon) add(dst, a vec, b operand) { m.encode("FADD", 0x4E60D400, dst, a, b) }
func (m *neon) sub(dst, a vec, b operand) { m.encode("FSUB", 0x4EE0D400, dst, a, b) }
func (m *neon) mul(dst, a vec, b operand) { m.encode("FMUL", 0x6E60DC00, dst, a, b) }
func (m *neon) min(dst, a vec, b operand) { m.encode("FMIN", 0x4EE0F400, dst, a, b) }
func (m *neon) max(dst, a vec, b operand) { m.encode("FMAX", 0x4E60F400, dst, a, b) }
func (m *neon) div(dst, a vec, b operand) { m.encode("FDIV", 0x6E60FC00, dst, a, b) }

func (m *neon) signedMin(dst, a vec, b operand) { m.min(dst, a, b) }

// encodeUnary writes an instruction that changes one vector in place.
func (m *neon) encodeUnary(name string, opcode uint32, dst vec) {
	m.line(fmt.Sprintf("WORD $0x%08x // %s %[3]v.%[4]s, %[3]v.%[4]s", m.sized(opcode)|uint32(dst)<<5|uint32(dst), name, dst, m.shape()))
}

func (m *neon) abs(dst vec)  { m.encodeUnary("FABS", 0x4EE0F800, dst) }
func (m *neon) sqrt(dst vec) { m.encodeUnary("FSQRT", 0x6EE1F800, dst) }

func (m *neon) mask(cost, clock vec, from, to mem, t0, t1 vec) {
	outside(m, t0, t1, clock, from, to)
	m.max(cost, cost, t0)
}
