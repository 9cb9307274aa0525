namespace LHGstore.Analytics.Fraud;

/// <summary>Values by rule and account numbers, which can be looked up without allocating.</summary>
internal sealed class SubjectMap<T>
{
    private readonly Dictionary<(string Rule, int[] Accounts), T> _values = new(new Comparer());
    private readonly Dictionary<(string Rule, int[] Accounts), T>.AlternateLookup<Key> _bySpan;

    public SubjectMap() => _bySpan = _values.GetAlternateLookup<Key>();

    public int Count => _values.Count;

    public Dictionary<(string Rule, int[] Accounts), T>.ValueCollection Values => _values.Values;

    public bool Contains(string rule, ReadOnlySpan<int> accounts) => _values.Count > 0 && _bySpan.ContainsKey(new Key(rule, accounts));

    public void Add(string rule, int[] accounts, T value) => _values.Add((rule, accounts), value);

    public void Remove(string rule, int[] accounts) => _values.Remove((rule, accounts));

    public void Clear() => _values.Clear();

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
