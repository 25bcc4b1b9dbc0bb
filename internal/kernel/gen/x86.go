package main

import (
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

// x86 is AVX2 with 4 lanes or AVX-512 with 8, written through avo.
type x86 struct {
	*build.Context
	precision
	magnitude, magnitude32, lowHalf, largest op.Mem
}

// Predicates of VCMPPD.
const (
	atMost  = op.U8(2)
	atLeast = op.U8(13)
)

func newX86(lanes int) *x86 {
	m := &x86{Context: build.NewContext(), precision: precision{vectorBytes: 8 * lanes}}
	m.ConstraintExpr("!purego")
	m.magnitude = m.constant("magnitude", math.MaxInt64)
	m.magnitude32 = m.constant("magnitude32", math.MaxInt32<<32|math.MaxInt32)
	m.lowHalf = m.constant("lowHalf", math.MaxUint16<<32|math.MaxUint16)
	if m.wide() {
		m.largest = m.constant("infinity", math.Float64bits(math.Inf(1)))
	}
	return m
}

func (m *x86) constant(name string, bits uint64) op.Mem {
	address := m.StaticGlobal(name)
	m.DataAttributes(attr.RODATA | attr.NOPTR)
	for range m.lanes() {
		m.AppendDatum(op.U64(bits))
	}
	return address
}

func (m *x86) wide() bool { return m.vectorBytes == 64 }

// instruction is how avo takes most vector instructions.
type instruction = func(...op.Op)

// emit writes the form of an instruction that suits the precision.
func (m *x86) emit(double, single instruction, dst, a vec, b operand) {
	pick(&m.precision, double, single)(m.operand(b), m.vec(a), m.vec(dst))
}

func (m *x86) assembly() ([]byte, error) {
	file, err := m.Result()
	if err != nil {
		return nil, err
	}
	file.Includes = append(file.Includes, "go_asm.h")
	if err := pass.Compile.Execute(file); err != nil {
		return nil, err
	}
	return printer.NewGoAsm(printer.Config{Name: generator}).Print(file)
}

func (m *x86) vec(v vec) reg.Register {
	if m.wide() {
		return reg.Vector.Lookup(reg.Index(v), reg.S512)
	}
	return reg.Vector.Lookup(reg.Index(v), reg.S256)
}

func xmm(v vec) reg.Register { return reg.Vector.Lookup(reg.Index(v), reg.S128) }

func gp(w word) reg.Register {
	return []reg.Register{
		reg.RAX, reg.RBX, reg.RCX, reg.RDX, reg.RSI, reg.RDI,
		reg.R8, reg.R9, reg.R10, reg.R11, reg.R12, reg.R13, reg.R14,
	}[w]
}

func address(a mem) op.Mem {
	return op.Mem{Base: gp(a.base), Symbol: op.Symbol{Name: a.field}, Disp: a.bytes}
}

func (m *x86) operand(o operand) op.Op {
	if v, ok := o.(vec); ok {
		return m.vec(v)
	}
	return address(o.(mem))
}

func (m *x86) begin(name string) {
	m.Function(name)
	m.Attributes(attr.NOSPLIT)
	m.SignatureExpr("func(f *struct{})")
	m.Load(m.Param("f"), gp(frame))
}

func (m *x86) ret() {
	m.VZEROUPPER()
	m.RET()
}

func (m *x86) loadWord(dst word, src mem)  { m.MOVQ(address(src), gp(dst)) }
func (m *x86) storeWord(dst mem, src word) { m.MOVQ(gp(src), address(dst)) }
func (m *x86) moveWord(dst, src word)      { m.MOVQ(gp(src), gp(dst)) }
func (m *x86) addBytes(dst word, n int)    { m.ADDQ(op.I32(n), gp(dst)) }
func (m *x86) addWord(dst word, src mem)   { m.ADDQ(address(src), gp(dst)) }
func (m *x86) label(name string)           { m.Label(name) }

func (m *x86) jumpIfLess(a word, b mem, label string) {
	m.CMPQ(gp(a), address(b))
	m.JLT(op.LabelRef(label))
}

func (m *x86) jumpIfNotLess(a word, b mem, label string) {
	m.CMPQ(gp(a), address(b))
	m.JGE(op.LabelRef(label))
}

func (m *x86) prefetch(at word) { m.PREFETCHT1(op.Mem{Base: gp(at)}) }

func (m *x86) jump(label string) { m.JMP(op.LabelRef(label)) }

func (m *x86) jumpIfZero(a word, label string) {
	m.TESTQ(gp(a), gp(a))
	m.JZ(op.LabelRef(label))
}

func (m *x86) countDown(a word, label string) {
	m.DECQ(gp(a))
	m.JNZ(op.LabelRef(label))
}

func (m *x86) jumpIfAnyAtMost(a, b vec, label string) {
	compare := pick(&m.precision, m.VCMPPD, m.VCMPPS)
	if m.wide() {
		compare(atMost, m.vec(b), m.vec(a), reg.K1)
		pick(&m.precision, m.KORTESTB, m.KORTESTW)(reg.K1, reg.K1)
	} else {
		compare(atMost, m.vec(b), m.vec(a), m.vec(a))
		pick(&m.precision, m.VTESTPD, m.VTESTPS)(m.vec(a), m.vec(a))
	}
	m.JNZ(op.LabelRef(label))
}

func (m *x86) load(dst vec, src mem)           { m.VMOVUPD(address(src), m.vec(dst)) }
func (m *x86) store(dst mem, src vec)          { m.VMOVUPD(m.vec(src), address(dst)) }
func (m *x86) storeFirstLane(dst mem, src vec) { m.VMOVSD(xmm(src), address(dst)) }
func (m *x86) move(dst, src vec)               { m.VMOVAPD(m.vec(src), m.vec(dst)) }
func (m *x86) zero(dst vec)                    { m.VXORPD(xmm(dst), xmm(dst), xmm(dst)) }

func (m *x86) broadcast(dst vec, src mem) {
	pick(&m.precision, m.VBROADCASTSD, m.VBROADCASTSS)(address(src), m.vec(dst))
}

func (m *x86) interleave(low, high, a, b vec) {
	m.emit(m.VUNPCKLPD, m.VUNPCKLPS, low, a, b)
	m.emit(m.VUNPCKHPD, m.VUNPCKHPS, high, a, b)
}

func (m *x86) splitBlocks(even, odd, a, b vec) {
	if m.wide() {
		m.VSHUFF64X2(op.U8(0x88), m.vec(b), m.vec(a), m.vec(even))
		m.VSHUFF64X2(op.U8(0xDD), m.vec(b), m.vec(a), m.vec(odd))
		return
	}
	m.VPERM2F128(op.U8(0x20), m.vec(b), m.vec(a), m.vec(even))
	m.VPERM2F128(op.U8(0x31), m.vec(b), m.vec(a), m.vec(odd))
}

func (m *x86) unpack(low, high vec) {
	m.VPSRLD(op.U8(16), m.vec(low), m.vec(high))
	m.and(low, m.lowHalf)
	m.VCVTDQ2PS(m.vec(low), m.vec(low))
	m.VCVTDQ2PS(m.vec(high), m.vec(high))
}

func (m *x86) shiftIn(dst, src vec, last mem, tmp vec) {
	m.broadcast(tmp, last)
	if m.wide() {
		m.VALIGNQ(op.U8(1), m.vec(src), m.vec(tmp), m.vec(dst))
		return
	}
	m.VPERM2F128(op.U8(0x21), m.vec(tmp), m.vec(src), m.vec(tmp))
	m.VSHUFPD(op.U8(0b0101), m.vec(tmp), m.vec(src), m.vec(dst))
}

func (m *x86) add(dst, a vec, b operand) { m.emit(m.VADDPD, m.VADDPS, dst, a, b) }
func (m *x86) sub(dst, a vec, b operand) { m.emit(m.VSUBPD, m.VSUBPS, dst, a, b) }
func (m *x86) mul(dst, a vec, b operand) { m.emit(m.VMULPD, m.VMULPS, dst, a, b) }
func (m *x86) max(dst, a vec, b operand) { m.emit(m.VMAXPD, m.VMAXPS, dst, a, b) }
func (m *x86) div(dst, a vec, b operand) { m.emit(m.VDIVPD, m.VDIVPS, dst, a, b) }
func (m *x86) sqrt(dst vec)              { pick(&m.precision, m.VSQRTPD, m.VSQRTPS)(m.vec(dst), m.vec(dst)) }

func (m *x86) abs(dst vec) { m.and(dst, pick(&m.precision, m.magnitude, m.magnitude32)) }

// and reads one value of a wide constant, since the linker may lay the whole of it across two cache lines.
func (m *x86) and(dst vec, constant op.Mem) {
	if m.wide() {
		m.VANDPD_BCST(constant, m.vec(dst), m.vec(dst))
	} else {
		m.VANDPD(constant, m.vec(dst), m.vec(dst))
	}
}

// min compares bits where it can: costs are never negative, and the integer
// minimum does not compete with the products for their units.
func (m *x86) min(dst, a vec, b operand) {
	if m.wide() {
		m.emit(m.VPMINUQ, m.VPMINUD, dst, a, b)
	} else {
		m.signedMin(dst, a, b)
	}
}

func (m *x86) signedMin(dst, a vec, b operand) { m.emit(m.VMINPD, m.VMINPS, dst, a, b) }

func (m *x86) mask(cost, clock vec, from, to mem, t0, t1 vec) {
	if m.wide() {
		m.VCMPPD(atLeast, address(from), m.vec(clock), reg.K1)
		m.VCMPPD(atMost, address(to), m.vec(clock), reg.K1, reg.K1)
		m.VMOVUPD(m.largest, m.vec(t0))
		m.VBLENDMPD(m.vec(cost), m.vec(t0), reg.K1, m.vec(cost))
		return
	}
	outside(m, t0, t1, clock, from, to)
	m.max(cost, cost, t0)
}
