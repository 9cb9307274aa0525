namespace LHGstore.Analytics.Fraud;

/// <summary>
/// Scratch space keyed by account number. Unlike a dictionary, it is cheap to clear and stays in the first-level cache
/// for small searches, however large an earlier one made it.
/// </summary>
internal sealed class AccountMap<T>
    where T : struct
{
    private const int FirstBits = 5;

    // Each slot holds an index into the entries, plus one.
    private int[] _slots = new int[1 << FirstBits];
    private (int Account, T Value)[] _entries = new (int, T)[1 << (FirstBits - 1)];
    private int _bits = FirstBits;

    public int Count { get; private set; }

    /// <summary>In order of first use.</summary>
    public Span<(int Account, T Value)> Entries => _entries.AsSpan(0, Count);

    public void Clear()
    {
        _slots.AsSpan(0, 1 << FirstBits).Clear();
        (_bits, Count) = (FirstBits, 0);
    }

    /// <returns>The account's place in <see cref="Entries"/>, or -1.</returns>
    public int IndexOf(int account) => SlotOf(account) - 1;

    public bool TryAdd(int account)
    {
        GetOrAdd(account, out var added);
        return added;
    }

    /// <summary>The reference holds until the next account is added.</summary>
    public ref T GetOrAdd(int account, out bool added)
    {
        if (Count == 1 << (_bits - 1))
        {
            Grow();
        }

        ref var slot = ref SlotOf(account);
        added = slot == 0;
        if (added)
        {
            _entries[Count] = (account, default);
            slot = ++Count;
        }

        return ref _entries[slot - 1].Value;
    }

    private ref int SlotOf(int account)
    {
        var at = (int)(((uint)account * 0x9E3779B9u) >> (32 - _bits));
        while (_slots[at] != 0 && _entries[_slots[at] - 1].Account != account)
        {
            at = (at + 1) & ((1 << _bits) - 1);
        }

        return ref _slots[at];
    }

    private void Grow()
    {
        if (_slots.Length < 1 << ++_bits)
        {
            _slots = new int[1 << _bits];
            Array.Resize(ref _entries, 1 << (_bits - 1));
        }

        _slots.AsSpan(0, 1 << _bits).Clear();
        for (var i = 0; i < Count; i++)
        {
            SlotOf(_entries[i].Account) = i + 1;
        }
    }
}
