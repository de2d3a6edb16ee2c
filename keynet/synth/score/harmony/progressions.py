"""Stock chord progressions, by idiom. Spaces part bars, commas part a bar, and `;` parts progressions."""

_TEXT = {
    "pop": """
        I V vi IV; I vi IV V; I vi ii V; I IV V IV; I IV I V; I IV V V; I I IV V; I V IV V; I V IV IV;
        I IV vi V; I iii IV V; I ii IV I; I V ii IV; I IV I IV; I I IV IV; I vi I vi IV V I V;
        I ii iii IV; I V/7 vi I/5 IV I/3 ii V; I V vi iii IV I IV V; I IM7 I7 IV I/5 V I V;
        I iii vi IV I V I I; IV V I vi IV V I I; IV I V vi IV I V I; IV V I I; IV I V I;
        ii V I vi ii V I I; vi IV I V I IV V I; I,IV V,IV I,IV V; I,V vi,IV I,V IV,I; I,vi IV,V I,vi ii,V;
        I I,IV I I,V; I ii I ii IV V I I; I I V V IV IV I I; I I vi vi IV V I I; I I ii ii V V I I;
        I IV ii V; I V IV I; I vi iii V I IV V I; I I/3 IV V; I IV/1 V/1 IV/1; I IV/1 I IV/1 vi V I I;
        I V V I; IV IV I I V IV I I; V IV I I; I,V/7 vi,I/5 IV,V I; I vi V IV; I iii IV I IV I ii V;
        IV,V I,vi IV,V I; I I IV,V I; I ii V I""",
    "chromatic_pop": """
        I I7 IV iv I V7 I V7; I III7 vi I7 IV V I V; I II7 IV I; I VI7 II7 V7; I III7 IV iv;
        I I+ I6 I7 IV iv I V; I bVII IV I; I vi II7 V7 I IV V7 I; I viih7,III7 vi vi/5 IV,V I vi,II7 IV,I;
        I iii vi I7 IV iv I I; I I II7 II7 ii7 V7 I V7; I v7,I7 IV IV ii V I I; I IV bVII V;
        IV iv I VI7 ii V7 I I; I I bVI I; I III7 VI7 VI7 II7 V7 I I; I vi IV bVII I vi V I; I #io7 ii7 V7;
        I IV #ivo7 I/5 VI7 II7,V7 I V7; I V vi III IV V I I; I iv I iv I V IV I; I bVI bVII I;
        I,IV I bVII I vi II7 V7 I; I ii bVII V I I""",
    "major_bridge": """
        IV IV I I IV IV V V; IV IV I I II7 II7 V V7; vi iii IV I vi iii IV V; vi vi IV IV I I V V;
        IV V iii vi ii V I I7; ii V I vi ii V IV V; vi V IV V; IV V IV V; IV iv I I7 IV iv II7 V7;
        V V IV I V V IV V; vi vi I I vi vi IV V; III7 III7 vi vi II7 II7 V7 V7; ii ii V V;
        v7 I7 IV IV vi II7 V V7; IV V vi vi IV V I I; vi IV V V; ii iii IV V; IV I/3 ii V; vi II7 IV V;
        V V I I II7 II7 V V; IV I IV I IV I II V; ii vi IV V""",
    "three_chord": """
        I I IV IV I I V V I I IV IV I V I I; I I I V7 V7 V7 V7 I; I I7 IV IV V7 V7 I I;
        I IV I V I IV I,V I; I I IV I I I V V I I7 IV IV I V7 I I; I I V V V V I I; IV IV I I V V I I;
        I I IV IV V V I I; I I II7 II7 V7 V7 I I; I V IV I I V IV,V I; I I I IV V V V I; I IV V I;
        I I vi vi IV V I I; I IV I I I IV V V; I I I I IV IV I I V V I I; V V I I V V IV,V I;
        I,IV I,V I,IV V,I; I I IV,I V I I7 IV,V I; I bVII I V I IV V I""",
    "major_rock": """
        I bVII IV I; I I bVII IV; I bIII IV I; I IV bVII IV; I bVI bVII I; I,bVII IV I,bVII IV;
        I I IV,bIII I; I V bVII IV; I I I bVII,IV; I IV I V,IV; I bVII I bVII IV V I I;
        I I IV IV bVI bVII I I; I,IV V,IV; I I bIII IV I I V IV; V IV I I; bVII IV I I; I I I I IV IV V V;
        I,IV I,IV bVII,IV I; I I I,IV I; I II IV I""",
    "blues": """
        I7 I7 I7 I7 IV7 IV7 I7 I7 V7 IV7 I7 V7; I7 IV7 I7 I7 IV7 IV7 I7 I7 V7 IV7 I7,IV7 I7,V7;
        I I I I7 IV IV I I V V I I; I I I I IV IV I I V IV I I; I6 I6 I6 I7 IV7 IV7 I6 I6 V7 V7 I6 I6;
        I7 V7 IV7 IV7 I7 V7 I7,IV7 I7,V7; I7 IV7 I7 I7 IV9 #ivo7 I7 VI7 ii7 V7 I7,VI7 ii7,V7;
        I I7 IV7 IV7 I V7 I V7; I I I I I I I I7 IV7 IV7 I I V7 IV7 I I""",
    "dominant_vamp": """
        I7; I9; I7 I7 I7 IV7; I7 IV7; I9 I9 I9 I9 IV9 IV9 I9 I9; I7 I7 I7 bVII,IV; I7 I7 IV9 V7""",
    "soul": """
        IM7 IVM7; I vi7 ii7 V7sus; I ii7 iii7 ii7; I I/3 IV IV/5; I,IV/1 I,IV/1;
        I I7 IV #ivo7 I/5 vi7 ii7,V7 I; IVM7 iii7 ii7 IM7; I III7 vi7 v7,I7 IV IV/5 I I;
        ii7 V7sus IM7 IM7; I iii7 IV V7sus; I ii7 I ii7; I vi I vi IV V I V7; IM7 vi7 IVM7 IV/5;
        I IV I IV vi7 ii7 IV/5 I; I II7 IV I; IM7 ii7,IV/5""",
    "jazz_major": """
        ii7 V7 IM7 IM7; IM7,vi7 ii7,V7 iii7,VI7 ii7,V7 I7 IV7,#ivo7 I6/5,V7 I6; IM7 VI7 ii7 V7;
        I6 I6 II7 II7 ii7 V7 I6 ii7,V7; IM7 v7,I7 IVM7 iv7,bVII7 iii7,VI7 ii7,V7 I6 I6;
        iii7 VI7b9 ii7 V9 IM7 I6; IM7 viih7,III7 vi7 II7 ii7 V7 I6 V7;
        IM7,#io7 ii7,#iio7 iii7,VI7 ii7,V7 I6 I6; ii7 bII7 IM7 IM7; vi7 ii7 V7 IM7 IVM7 ii7,V7 I6 I6;
        I6 III7 VI7 VI7 II7 V7 I6 I6; IM7 IV7 iii7 biiio7 ii7 V7 IM7 I6""",
    "classical_major": """
        I IV V7 I; I V/7 I V I ii/4 I/5,V7 I; I V7/2 I/3 IV I/5 V7 I I; I vi ii/4 V I IV I/5,V I;
        I ii7/1 V7/7 I vi II7/#4 V V7; I I V7 V7 V7 V7 I I; I,IV viio,iii vi,ii V,I;
        I V vi iii IV I IV,V I; I I7 IV/1 I viio/2 I/3 ii/4,V7 I; V7 I V7 I IV II7/#4 I/5 V;
        I V7 vi IV I/5 V7 I I; I VI7/#1 ii V7 I I""",
    "mixolydian": "I bVII; I I bVII I; I v; I I v IV; I bVII/1 IV/1 I; I I I bVII; I7 I7 v7 I7; I ii bVII I",
    "lydian": "I II/1; IM7 IM7 II/1 IM7; I I II/1 vii/1 I I V I",
    "aeolian": """
        i bVI bIII bVII; i bVII bVI bVII; i iv v i; i i iv iv; i bVI bVII i; i bIII bVII iv; i iv i v;
        i bVI iv v; i i bVI bVII; i v bVI bVII; bVI bVII i i; i bVII i bVII; i bVI i bVI; i iv bVI v;
        i bIII iv bVI; iv v i i; i i i i iv iv i i; i i bVII bVII bVI bVI v v; i,bVII bVI,bVII i i;
        i v i v; i bVII v bVI; i i bIII bVII; i iv bVII bIII bVI iv v i; i i/b7 bVI v;
        iv i iv i bVI bVII i i; i i bVI,bVII i; i bVII iv i; bVI iv i i""",
    "harmonic": """
        i iv V i; i bVII bVI V; i i V V V V i i; i bVI iv V; i iv i V; i V/7 i/b7 IV/6 bVI i/5 V7 i;
        i i iv V7; i iv bVII bIII bVI iih7 V7 i; i V i bVII bIII bVII i,V i; i bIII iv V; i bVI V i;
        iv i V7 i; i i bVI V; i I7 iv iv i V7 i i; i iM7 i7 i6 iv V7 i i; i V bVI iv i V i i; i,iv V,i;
        i bIII IV bVI i V i V""",
    "minor_bridge": """
        iv iv i i iv iv V V; bVI bVII bIII i bVI bVII V V; bVI bVI bVII bVII; iv bVII bIII bVI iv iv V V;
        bIII bVII iv i; bVI bVII i i bVI bVII v v; iv v bVI bVII; iv iv v v; bVI bIII iv V;
        bVI bVI i i bVI iv V V""",
    "dorian": """
        i7 IV7; i IV; i7 i7 IV9 IV9; i7; i7 ii7; i bIII IV i; i bVII IV i; i7,IV7; i7 i7 i7 IV7;
        i9 i9 v7 i9; i7 ii7 bIIIM7 ii7; i i bIII,IV i; i7 IV7 i7 IV7 bVIM7 V7#9 i7 i7; i i bVII,IV i""",
    "minor_loop": """
        i; i7; i i i bVII; i i i v; i7 iv7; i7 v7; i i bVI v; i9 i9 iv9 v7; i bVI; i7 i7 bVIM7 V7; i iv""",
    "phrygian": "i bII; i i i bII; i i bII bvii; i bII bIII bII; i i i,bIII bII; i; i i bvii i",
    "minor_rock": """
        i; i i bVI bVII; i i bIII,iv i; i i i bIII,bVII; i bVII bVI bVII; i i iv,bIII i; i i bVI V;
        i,bIII iv,i; i i i i bVI bVI bVII bVII; i i bIII IV; i bVI i bVII; i i i bVI,v; i i i i iv iv i i;
        i bIII bVII i""",
    "minor_blues": """
        i7 i7 i7 i7 iv7 iv7 i7 i7 bVI7 V7 i7 V7; i iv i i iv iv i i v iv i i;
        i i i i iv iv i i V7 iv i V7; i7 iv7 i7 i7 iv7 iv7 i7 i7 v7 v7 i7 i7""",
    "jazz_minor": """
        iih7 V7b9 i7 i7; i6,vih7 iih7,V7; i7 iv7 iih7,V7b9 i6; iv7 bVII7 bIIIM7 bVIM7 iih7 V7b9 i6 i6;
        i7 i7 iv7 iv7 iih7 V7#9 i7 i7; i iM7 i7 i6 bVI7 V7 i6 V7; i7 vh7,I7b9 iv7 iv7 bVI7 V7 i6 i6""",
    "classical_minor": """
        i iv V7 i; i V/7 i V i iio/4 i/5,V7 i; i viio7 i iv i/5 V7 i i; i v/b7 iv/b6 V;
        i bVI bII/4 V7 i i; i iih7/1 V7/7 i bVI #ivo7 V V7; i i V7 V7 V7 V7 i i;
        i,iv bVII,bIII bVI,iio V,i; i V7 bVI iv i/5 V7 i i; i I7 iv/1 i viio7/2 i/b3 iv,V7 i;
        V7 i V7 i iv bVI7 i/5 V""",
    "pure_mixolydian": """
        I bVII; I I bVII IV; I bVII IV I; I v; I v IV I; I I bVII I; I bVII/1; I7 I7 I7 bVII; I v7 I bVII;
        I IV bVII I; I ii bVII I; I,bVII I,IV; I I v7 IV; I7; I vi bVII I""",
    "pure_lydian": """
        I II; I II/1; IM7 II/1; I I II I; I II I vii; IM7 IM7 II7/1 IM7; I II iii II; I II vi I; I vii;
        I,II I,II; I I V II""",
    "pure_dorian": """
        i IV; i7 IV7; i ii; i7 ii7; i bIII IV i; i bVII IV i; i i IV IV; i bIII bVII IV; i IV/1; i v IV i;
        i ii bIII ii; i i bVII,IV i; i IV i bVII; i6; i i i IV; i IV bVII i""",
    "pure_phrygian": """
        i bII; i i i bII; i bII/1; i bvii; i bII bIII bII; i i bII bvii; i bII i bvii; i7 bIIM7; i iv bII i;
        i i bIII bII; i,bII i; i bVI bII i""",
    "blues_rock": """
        I I IV I; I IV I V,IV; I I I I IV IV I I V IV I I; I I bVII IV; I I IV IV I I V V; I7 I7 IV7 I7;
        I bIII IV I; I bVII I IV; I I,IV I V; I I I,bVII IV; I7; I IV; I I V IV; I I IV,bIII I; I V IV I""",
    "major_cycle": """
        I V vi IV; IV I V vi; I IV vi V; I iii vi IV; IV V I vi; I vi IV IV; I I vi IV; IV I vi V; ii IV I V;
        I V ii IV; IV IV I V; I ii vi IV; vi V I IV; I vi V V""",
    "minor_cycle": """
        i bVI bIII bVII; bVI bVII i bIII; i bIII bVII bVI; i bVII bIII bVI; bVI bIII bVII i; i bIII bVI bVII;
        iv bVI i bVII; bVI i bVII bIII; i bVII bVI bVI; iv i bIII bVII; i bIII v bVI; bVI iv i bVII;
        bVI bVII i v; i v bVI bIII; bVI bVI i bVII; i iv bVII bIII""",
}
PROGRESSIONS = {
    idiom: tuple(tuple(progression.split()) for progression in text.split(";"))
    for idiom, text in _TEXT.items()
}

# How often one chord follows another, roughly as in popular songs.
TRANSITIONS: dict[str, dict[str, dict[str, float]]] = {
    "major": {
        "I": {
            "IV": 36,
            "V": 24,
            "vi": 11,
            "ii": 9,
            "bVII": 6,
            "iii": 5,
            "I7": 3,
            "II7": 2,
            "III7": 2,
            "V/7": 2,
        },
        "I7": {"IV": 1},
        "ii": {"V": 52, "I": 18, "IV": 12, "iii": 10, "vi": 6, "bVII": 2},
        "II7": {"V": 6, "IV": 3, "ii": 1},
        "iii": {"IV": 42, "vi": 34, "ii": 14, "I": 5, "VI7": 5},
        "III7": {"vi": 7, "IV": 3},
        "IV": {"I": 50, "V": 32, "ii": 5, "vi": 4, "iv": 3, "iii": 3, "bVII": 3},
        "iv": {"I": 8, "V": 2},
        "V": {"I": 58, "IV": 23, "vi": 12, "ii": 4, "iii": 3},
        "V/7": {"vi": 3, "I": 1},
        "vi": {"IV": 38, "V": 20, "ii": 16, "I": 11, "iii": 9, "II7": 6},
        "VI7": {"ii": 2, "II7": 1},
        "bVII": {"I": 5, "IV": 4, "V": 1},
    },
    "minor": {
        "i": {"iv": 26, "bVII": 22, "bVI": 20, "bIII": 10, "V": 10, "v": 8, "IV": 3, "iih7": 2},
        "iih7": {"V": 1},
        "bIII": {"iv": 30, "bVII": 28, "bVI": 20, "i": 12, "V": 10},
        "iv": {"i": 42, "V": 20, "v": 12, "bVII": 14, "bVI": 12},
        "IV": {"i": 6, "bVI": 3, "bVII": 1},
        "v": {"i": 6, "bVI": 2, "iv": 2},
        "V": {"i": 85, "bVI": 10, "iv": 5},
        "bVI": {"bVII": 38, "V": 20, "i": 18, "bIII": 10, "iv": 9, "v": 5},
        "bVII": {"i": 52, "bVI": 24, "bIII": 14, "iv": 10},
    },
}
