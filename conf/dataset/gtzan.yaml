name: gtzan
path: null # the folder that holds genres/ and gtzan_key/
