using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>Values by rule and account numbers, which can be looked up without allocating.</summary>
internal sealed class SubjectMap<T>
{
    private readonly Dictionary<(string Rule, int[] Accounts), T> _values = new(new Comparer());
    private readonly Dictionary<(string Rule, int[] Accounts), T>.AlternateLookup<Key> _bySpan;

    // Subjects of one account are asked about for nearly every transfer to a hub, so each also has a bit.
    private readonly List<(string Rule, BitSet Accounts)> _singles = [];

    public SubjectMap() => _bySpan = _values.GetAlternateLookup<Key>();

    public int Count => _values.Count;

    public Dictionary<(string Rule, int[] Accounts), T>.ValueCollection Values => _values.Values;

    public bool Contains(string rule, ReadOnlySpan<int> accounts) =>
        _values.Count > 0 && (accounts is [var only] ? SinglesOf(rule)?.Contains(only) ?? false : _bySpan.ContainsKey(new Key(rule, accounts)));

    public void Add(string rule, int[] accounts, T value)
    {
        _values.Add((rule, accounts), value);
        if (accounts is [var only])
        {
            if (SinglesOf(rule) is null)
            {
                _singles.Add((rule, new BitSet()));
            }

            SinglesOf(rule)?.Add(only);
        }
    }

    public void Remove(string rule, int[] accounts)
    {
        _values.Remove((rule, accounts));
        if (accounts is [var only])
        {
            SinglesOf(rule)?.Remove(only);
        }
    }

    public void Clear()
    {
        // A dictionary allows removal while it is enumerated.
        foreach (var (rule, accounts) in _values.Keys)
        {
            Remove(rule, accounts);
        }

        _values.Clear();
    }

    private BitSet? SinglesOf(string rule)
    {
        foreach (var each in _singles)
        {
            if (each.Rule == rule)
            {
                return each.Accounts;
            }
        }

        return null;
    }

    private readonly ref struct Key(string rule, ReadOnlySpan<int> accounts)
    {
        public string Rule { get; } = rule;

        public ReadOnlySpan<int> Accounts { get; } = accounts;
    }

    private sealed class Comparer
        : IEqualityComparer<(string Rule, int[] Accounts)>, IAlternateEqualityComparer<Key, (string Rule, int[] Accounts)>
    {
        public (string Rule, int[] Accounts) Create(Key alternate) => (alternate.Rule, alternate.Accounts.ToArray());

        public bool Equals(Key alternate, (string Rule, int[] Accounts) other) =>
            alternate.Rule == other.Rule && alternate.Accounts.SequenceEqual(other.Accounts);

        public bool Equals((string Rule, int[] Accounts) x, (string Rule, int[] Accounts) y) => Equals(new Key(x.Rule, x.Accounts), y);

        public int GetHashCode((string Rule, int[] Accounts) key) => GetHashCode(new Key(key.Rule, key.Accounts));

        public int GetHashCode(Key alternate)
        {
            var hash = alternate.Rule.Length;
            foreach (var account in alternate.Accounts)
            {
                hash = HashCode.Combine(hash, account);
            }

            return hash;
        }
    }
}
