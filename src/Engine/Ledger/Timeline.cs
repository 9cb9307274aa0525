using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace LHGstore.Engine.Ledger;

internal enum Direction
{
    /// <summary>What an account paid.</summary>
    Out,

    /// <summary>What an account was paid.</summary>
    In,
}

/// <summary>An account dealt with another at a time. The edge between the two leads to the transfer itself.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal readonly record struct Contact(long Time, int Account);

internal readonly struct ContactOrder : ITimeOrder<Contact>
{
    public long TimeOf(in Contact item) => item.Time;

    public int TieOf(in Contact item) => item.Account;
}

/// <summary>An account's contacts in time order, indexed by <see cref="Direction"/>. They let a search prune by time.</summary>
[InlineArray(2)]
internal struct Timelines
{
    private TimeOrderedList<Contact, ContactOrder> _out;
}
