using System.Diagnostics;
using System.Runtime.InteropServices;

namespace LHGstore.Engine.Ledger;

/// <summary>What the ledger knows under one id: 20 bytes. The id itself is in the <see cref="TransferTable"/>.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal struct Transfer
{
    public const int MaxCurrencies = 1 << 26;

    /// <summary>A currency with this number or a higher one lies beside the record, in its table.</summary>
    public const int FirstRareCurrency = 7;

    // _time:  | 63..5: the time, signed, which holds the years 1 to 9999 | 4..0: every state but HasPackedId |
    // _from:  | 31..2: the account | 1: HasPackedId | 0: the currency's top bit |
    // _to:    | 31..2: the account | 1..0: the currency's low bits              |
    private const int TimeShift = 5;
    private const int AccountShift = 2;
    private const int PackedIdShift = 4;
    private const long LowStates = (1 << TimeShift) - 1;
    private const uint SpareBits = (1 << AccountShift) - 1;
    private const long NoTime = long.MinValue >> TimeShift;

    private long _time;
    private uint _from;
    private uint _to;

    /// <summary>Read it through the <see cref="TransferTable"/>.</summary>
    public PackedAmount Amount;

    /// <summary>For a waiting cancel, the time that it ages from, or <see cref="EventClock.Unknown"/>.</summary>
    public long Time
    {
        readonly get => _time >> TimeShift == NoTime ? EventClock.Unknown : _time >> TimeShift;
        set => _time = (Math.Clamp(value, NoTime, ~NoTime) << TimeShift) | (_time & LowStates);
    }

    public int From
    {
        readonly get => (int)(_from >> AccountShift);
        set => _from = WithAccount(_from, value);
    }

    public int To
    {
        readonly get => (int)(_to >> AccountShift);
        set => _to = WithAccount(_to, value);
    }

    /// <summary>Up to <see cref="FirstRareCurrency"/>. Read it through the <see cref="TransferTable"/>.</summary>
    public int ShortCurrency
    {
        readonly get => (int)(((_from & 1) << AccountShift) | (_to & SpareBits));
        set
        {
            _from = (_from & ~1u) | ((uint)value >> AccountShift);
            _to = (_to & ~SpareBits) | ((uint)value & SpareBits);
        }
    }

    public TransferState State
    {
        readonly get =>
            (TransferState)(_time & LowStates) | ((TransferState)(_from << PackedIdShift) & TransferState.HasPackedId);
        set
        {
            _time = (_time & ~LowStates) | ((long)value & LowStates);
            _from = (_from & ~2u) | ((uint)(value & TransferState.HasPackedId) >> PackedIdShift);
        }
    }

    /// <summary>Arrived and not cancelled. Whether it is past retention depends on the horizon.</summary>
    public readonly bool Stands =>
        ((TransferState)_time & (TransferState.Arrived | TransferState.Cancelled)) == TransferState.Arrived;

    public readonly bool Has(TransferState state) => (State & state) != 0;

    private static uint WithAccount(uint word, int account)
    {
        Debug.Assert((uint)account <= uint.MaxValue >> AccountShift, "An account's number has 30 bits.");
        return ((uint)account << AccountShift) | (word & SpareBits);
    }
}

[Flags]
internal enum TransferState : uint
{
    /// <summary>The record is free.</summary>
    None = 0,

    Arrived = 1,

    /// <summary>Without <see cref="Arrived"/>, a cancel that waits for its transfer.</summary>
    Cancelled = 2,

    HasOwnTime = 4,

    /// <summary>Rules may see it: it passed the <see cref="TransferFilter"/>.</summary>
    Visible = 8,

    /// <summary>The graph's edge still leads to it.</summary>
    Linked = 16,

    /// <summary>Its id is a <see cref="PackedUuid"/>.</summary>
    HasPackedId = 32,
}
