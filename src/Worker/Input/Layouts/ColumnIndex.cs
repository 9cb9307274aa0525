namespace LHGstore.Worker.Input.Layouts;

/// <summary>Finds a record's cells by name, whatever the letter case, spacing or punctuation.</summary>
internal sealed class ColumnIndex
{
    private readonly IReadOnlyList<string?> _names;
    private readonly Dictionary<string, List<int>> _byFoldedName = [];

    public ColumnIndex(IReadOnlyList<string?> names)
    {
        _names = names;
        for (var i = 0; i < names.Count; i++)
        {
            if (names[i] is { } name)
            {
                Add(Fold(name), i);

                // A heading may give its unit: "Amount (EUR)".
                if (name.IndexOfAny(['(', '[']) is > 0 and var bracket)
                {
                    Add(Fold(name[..bracket]), i);
                }
            }
        }
    }

    public static string Fold(string name) => string.Concat(name.Where(char.IsLetterOrDigit)).ToLowerInvariant();

    /// <summary>The cells of a <see cref="FieldPath"/>, or none unless all are there.</summary>
    public int[] Resolve(string field)
    {
        if (Find(field) is >= 0 and var whole && _names[whole] == field)
        {
            return [whole];
        }

        int[] cells = FieldPath.TryParse(field, out var path) ? [.. path.Parts.Select(Find)] : [];
        return cells.Contains(-1) ? [] : cells;
    }

    /// <summary>The cells that go by any of some folded names, in the order of those names.</summary>
    public IEnumerable<int> Candidates(IEnumerable<string> foldedNames) =>
        foldedNames.Where(_byFoldedName.ContainsKey).Select(name => Best(_byFoldedName[name], name));

    public bool IsRepeated(int cell) =>
        _names[cell] is { } name && _byFoldedName[Fold(name)].Any(other => other != cell && _names[other] == name);

    private int Find(string part)
    {
        if (FieldPath.ColumnOf(part) is { } column)
        {
            return column >= 0 && column < _names.Count && _names[column] is not null ? column : -1;
        }

        if (_byFoldedName.TryGetValue(Fold(part), out var cells))
        {
            return Best(cells, part);
        }

        // As pandas has it, "Account.1" is the second column named "Account".
        return part.EndsWith(".1", StringComparison.Ordinal) && _byFoldedName.GetValueOrDefault(Fold(part[..^2])) is [_, var second, ..]
            ? second
            : -1;
    }

    private int Best(List<int> cells, string name) => cells.FirstOrDefault(cell => _names[cell] == name, cells[0]);

    private void Add(string foldedName, int cell)
    {
        if (!_byFoldedName.TryAdd(foldedName, [cell]))
        {
            _byFoldedName[foldedName].Add(cell);
        }
    }
}
